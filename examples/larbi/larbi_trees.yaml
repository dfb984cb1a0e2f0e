title: Response probabilities from regression trees
paper: Larbi, Tsang, Haziza and Dagdoug (2025)
citation: On the use of machine learning methods for the treatment of unit nonresponse in surveys, 2025. We read the preprint.
replicates: 10000
batch_size: 250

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
further_populations: {count: 10, replicates: 200}
design: {method: srs, n: 1000}
response: y

weighting:
  nonresponse:
    probability: 0.05 + 0.95 * logistic(0.05 * (x1 - x2 + x3 - x4 + x5) - 0.02 * x6)
  note: The trees are a reconstruction of rpart's.
  adjustments:
    n10_cp0_x1: {method: &tree "trees.py:tree", leaf: 10, cp: 0, predictors: [x1]}
    n10_cp0_x1-x2: {method: *tree, leaf: 10, cp: 0, predictors: [x1..x2]}
    n10_cp0_x1-x3: {method: *tree, leaf: 10, cp: 0, predictors: [x1..x3]}
    n10_cp0_x1-x4: {method: *tree, leaf: 10, cp: 0, predictors: [x1..x4]}
    n10_cp0_x1-x5: {method: *tree, leaf: 10, cp: 0, predictors: [x1..x5]}
    n10_cp0_x1-x6: {method: *tree, leaf: 10, cp: 0, predictors: [x1..x6]}
    n10_cp0.001_x1: {method: *tree, leaf: 10, cp: 0.001, predictors: [x1]}
    n10_cp0.001_x1-x2: {method: *tree, leaf: 10, cp: 0.001, predictors: [x1..x2]}
    n10_cp0.001_x1-x3: {method: *tree, leaf: 10, cp: 0.001, predictors: [x1..x3]}
    n10_cp0.001_x1-x4: {method: *tree, leaf: 10, cp: 0.001, predictors: [x1..x4]}
    n10_cp0.001_x1-x5: {method: *tree, leaf: 10, cp: 0.001, predictors: [x1..x5]}
    n10_cp0.001_x1-x6: {method: *tree, leaf: 10, cp: 0.001, predictors: [x1..x6]}
    n10_cp0.01_x1: {method: *tree, leaf: 10, cp: 0.01, predictors: [x1]}
    n10_cp0.01_x1-x2: {method: *tree, leaf: 10, cp: 0.01, predictors: [x1..x2]}
    n10_cp0.01_x1-x3: {method: *tree, leaf: 10, cp: 0.01, predictors: [x1..x3]}
    n10_cp0.01_x1-x4: {method: *tree, leaf: 10, cp: 0.01, predictors: [x1..x4]}
    n10_cp0.01_x1-x5: {method: *tree, leaf: 10, cp: 0.01, predictors: [x1..x5]}
    n10_cp0.01_x1-x6: {method: *tree, leaf: 10, cp: 0.01, predictors: [x1..x6]}
    n25_cp0_x1: {method: *tree, leaf: 25, cp: 0, predictors: [x1]}
    n25_cp0_x1-x2: {method: *tree, leaf: 25, cp: 0, predictors: [x1..x2]}
    n25_cp0_x1-x3: {method: *tree, leaf: 25, cp: 0, predictors: [x1..x3]}
    n25_cp0_x1-x4: {method: *tree, leaf: 25, cp: 0, predictors: [x1..x4]}
    n25_cp0_x1-x5: {method: *tree, leaf: 25, cp: 0, predictors: [x1..x5]}
    n25_cp0_x1-x6: {method: *tree, leaf: 25, cp: 0, predictors: [x1..x6]}
    n25_cp0.001_x1: {method: *tree, leaf: 25, cp: 0.001, predictors: [x1]}
    n25_cp0.001_x1-x2: {method: *tree, leaf: 25, cp: 0.001, predictors: [x1..x2]}
    n25_cp0.001_x1-x3: {method: *tree, leaf: 25, cp: 0.001, predictors: [x1..x3]}
    n25_cp0.001_x1-x4: {method: *tree, leaf: 25, cp: 0.001, predictors: [x1..x4]}
    n25_cp0.001_x1-x5: {method: *tree, leaf: 25, cp: 0.001, predictors: [x1..x5]}
    n25_cp0.001_x1-x6: {method: *tree, leaf: 25, cp: 0.001, predictors: [x1..x6]}
    n25_cp0.01_x1: {method: *tree, leaf: 25, cp: 0.01, predictors: [x1]}
    n25_cp0.01_x1-x2: {method: *tree, leaf: 25, cp: 0.01, predictors: [x1..x2]}
    n25_cp0.01_x1-x3: {method: *tree, leaf: 25, cp: 0.01, predictors: [x1..x3]}
    n25_cp0.01_x1-x4: {method: *tree, leaf: 25, cp: 0.01, predictors: [x1..x4]}
    n25_cp0.01_x1-x5: {method: *tree, leaf: 25, cp: 0.01, predictors: [x1..x5]}
    n25_cp0.01_x1-x6: {method: *tree, leaf: 25, cp: 0.01, predictors: [x1..x6]}
strategies:
  adjusted: horvitz_thompson
reference: full_response
measures: [relative_bias, efficiency, weight_cv, propensity_mse]

assumptions:
  - The population is drawn as for Table 1.
  - The trees are scikit-learn's, set up to grow as those of R's rpart do. They are a reconstruction.

tables:
  table_2: &table
    title: Leaves of at least 10 units
    published: table_2.csv
    published_replicates: 10000
    labels:
      RB: {strategy: adjusted, measure: relative_bias}
      RE: {strategy: adjusted, measure: efficiency}
      CV: {strategy: weighting, measure: weight_cv}
      MSE: {strategy: weighting, measure: propensity_mse}
    scales: {CV: 100, MSE: 100}
  table_3: {<<: *table, title: Leaves of at least 25 units, published: table_3.csv}
