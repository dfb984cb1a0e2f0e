title: A non-probability sample beside a probability sample
paper: Kim, Park, Chen and Wu (2021)
citation: Combining non-probability and probability survey samples through mass imputation. Journal of the Royal Statistical Society A, 2021.
replicates: 4000

parameters: {normalised: false}
readings:
  revised:
    reason: IPW divides by the sum of its weights, and not by N. That was found with the table in view.
    parameters: {normalised: true}
causes:
  normalised:
    title: the propensity-weighted estimator divides by the sum of its weights
    reason: The estimator IPW weights each unit by the inverse of its estimated chance to be in sample B. We first divided by the population's size.
    question: Did IPW divide by the sum of its weights?

grid:
  n_b: [500, 1000]
  model: [I, II, III]
population:
  method: model
  size: 100000
  columns:
    x: normal(2, 1)
    high: x > 2
    e: normal(0, 1)
    I: 1 + 2 * x + e
    II: 3 + x + 2 * e
    III: 2.5 + 0.5 * x^2 + e
further_populations: {count: 10, replicates: 500}
samples:
  a: {design: {method: srs, n: 500}}
  b: {design: {method: stratified, n: $n_b, strata: high, shares: {0: 0.7, 1: 0.3}}}
response: $model
quantity: mean
strategies:
  A: {method: horvitz_thompson, sample: a}
  B: {method: unweighted, sample: b}
  MI: {method: mass_imputation, sample: b, reference: a, predictors: [x]}
  IPW: {method: propensity, sample: b, reference: a, predictors: [x], normalised: $normalised}
reference: A
measures: [bias, variance, efficiency]

assumptions:
  - We have seen only the paper's table. The set-up is from Beręsewicz's replication of the paper.
  - We do not know how many replicates the paper ran, and take it to be 1,000.

tables:
  table_3:
    title: Bias, variance times 1,000, and MSE as a percentage of sample A's
    published: table_3.csv
    published_replicates: 1000
    label_columns: 2
    labels: {Var: {measure: variance}, ReMSE: {measure: efficiency}}
    scales: {Var: 1000}
