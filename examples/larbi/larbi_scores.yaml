title: Propensity classes, with ever more predictors of response
paper: Larbi, Tsang, Haziza and Dagdoug (2025)
citation: On the use of machine learning methods for the treatment of unit nonresponse in surveys, 2025. We read the preprint.
replicates: 10000
batch_size: 500

population:
  method: model
  size: 10000
  columns:
    x1: gamma(5, 1)
    x2: gamma(1, 5)
    x3: gamma(1, 6)
    x4: gamma(1, 10)
    x5: gamma(1, 20)
    x6: gamma(0.5, 50)
    y: 2 - 2 * x1 + 4 * x2 + normal(0, 15)
further_populations: {count: 10, replicates: 500}
design: {method: srs, n: 1000}
response: y

weighting:
  nonresponse:
    probability: 0.05 + 0.95 * logistic(0.05 * (x1 - x2 + x3 - x4 + x5) - 0.02 * x6)
  adjustments:
    naive: classes
    x1: &score {method: propensity_classes, count: 20, empty_class: drop, predictors: [x1]}
    x1-x2: {<<: *score, predictors: [x1..x2]}
    x1-x3: {<<: *score, predictors: [x1..x3]}
    x1-x4: {<<: *score, predictors: [x1..x4]}
    x1-x5: {<<: *score, predictors: [x1..x5]}
    x1-x6: {<<: *score, predictors: [x1..x6]}
strategies:
  adjusted: horvitz_thompson
reference: full_response
measures: [relative_bias, efficiency, weight_cv, propensity_mse]

assumptions:
  - The second argument of each gamma distribution is its scale, and the predictors are independent.
  - A class without respondents adds nothing to the total.

tables:
  table_1:
    title: Relative bias, MSE as a percentage of that with full response, the weights' CV, and the MSE of the response probabilities
    published: table_1.csv
    published_replicates: 10000
    labels:
      RB: {strategy: adjusted, measure: relative_bias}
      RE: {strategy: adjusted, measure: efficiency}
      CV: {strategy: weighting, measure: weight_cv}
      MSE: {strategy: weighting, measure: propensity_mse}
    scales: {CV: 100, MSE: 100}
