title: Multiple imputation by R's mice, beside finpop's own
question: Do the intervals from mice's predictive mean matching cover, when two variables have gaps?
replicates: 1000
batch_size: 250

population:
  method: model
  size: 20000
  columns:
    age: uniform(20, 70)
    region: categorical(0.5, 0.3, 0.2)
    hours: 45 - 0.2 * age + 2 * region + normal(0, 5)
    pay: 100 + 4 * age + 12 * hours + normal(0, 60)
  categorical: [region]

samples:
  with_gaps:
    design: {method: srs, n: 200}
    steps:
      - {method: item_nonresponse, response: hours, rate: 0.8}
      - {method: item_nonresponse, response: pay, probability: logistic(3 - 0.05 * age)}
  imputed:
    of: with_gaps
    steps:
      - {method: impute, response: hours, using: matching, predictors: [age, region], imputations: 5}
      - {method: impute, response: pay, using: matching, predictors: [age, region, hours], imputations: 5}

response: pay
estimands: [mean]
strategies:
  complete_cases: {method: "mice.R:complete_cases"}
  mice: {method: "mice.R:pooled_mean", predictors: [age, region, hours], m: 5}
  finpop: {method: ht, sample: imputed}
measures: [relative_bias, rmse, coverage, mean_interval_length]
labels: {complete_cases: Complete cases, mice: R's mice, finpop: finpop's matching}
