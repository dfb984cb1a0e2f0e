title: Non-parametric mass imputation from a non-probability sample
paper: Chen, Yang and Kim (2022)
citation: Nonparametric mass imputation for data integration. Journal of Survey Statistics and Methodology, 2022.
replicates: 1000

grid:
  n_b: [500, 1000]
  model: [I, II]
population:
  method: model
  size: 10000
  columns:
    x: {count: 2, mean: 2, sd: 1}
    high: x1 > 2
    e: normal(0, 1)
    I: 0.3 + 2 * x1 + 2 * x2 + e
    II: 0.3 + 0.5 * x1^2 + 0.5 * x2^2 + e
further_populations: {count: 10, replicates: 40}
samples:
  a: {design: {method: srs, n: 500}}
  b: {design: {method: stratified, n: $n_b, strata: high, shares: {0: 0.7, 1: 0.3}}}
response: $model
estimands:
  overall: mean
  domain: {method: mean, where: high == 1}
strategies:
  mean_a: {method: hajek, sample: a}
  mean_b: {method: unweighted, sample: b}
  PMIE: &integrated {method: mass_imputation, sample: b, reference: a, predictors: [x1, x2]}
  PWE: {<<: *integrated, method: propensity, note: "Chen, Li and Wu's weights stand in for Elliott and Valliant's."}
  NPMIEK: {method: "kernel.py:imputed", note: The candidate bandwidths are a reconstruction.}
  NPMIEG:
    <<: *integrated
    model: make_pipeline(SplineTransformer(n_knots=8, extrapolation="linear"), RidgeCV(alphas=[0.001, 0.01, 0.1, 1]))
    note: B-splines with a ridge penalty stand in for the paper's penalised splines.
measures: [relative_bias, cv, relative_rmse]

assumptions:
  - The paper gives no candidate bandwidths, no size of the spline basis, and no formula for PWE. All three are ours.

tables:
  table_2:
    title: Bias, standard error and root MSE, as percentages of the truth
    published: table_2.csv
    label_columns: 3
    labels:
      mean: {estimand: overall}
      Mean A: {strategy: mean_a}
      Mean B: {strategy: mean_b}
      RB: {measure: relative_bias}
      RSE: {measure: cv}
      RRMSE: {measure: relative_rmse}
