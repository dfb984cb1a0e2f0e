title: Variance estimates for GREG as the covariates grow in number
paper: Eustache, Dagdoug and Haziza (2025)
citation: On high-dimensional variance estimation in survey sampling. Scandinavian Journal of Statistics, 2025. We read the preprint.
replicates: 10000
batch_size: 1000

parameters:
  normal: {x: {count: 203, mean: 5, correlation: 0.3}, e: "normal(0, sqrt(20))", sigma2: 20}
  gamma: {x: {count: 203, each: gamma(8)}, e: "uniform(-15, 15)", sigma2: 75}
  revised: false
readings:
  revised:
    reason: >-
      The residuals come from an unweighted fit, and the adjustments are the full factors of equations (21) to (23),
      with the realised sample size. That was found with the tables in view.
    parameters: {revised: true}
grid:
  setting:
    bernoulli: {model: $normal, design: {method: poisson, n: 300}, poisson: true}
    srs: {model: $normal, design: {method: srs, n: 300}, poisson: false}
    by_size: {model: $normal, design: {method: poisson, n: 300, size: squared}, poisson: true}
    not_normal: {model: $gamma, design: {method: srs, n: 300}, poisson: false}
population:
  method: model
  size: 5000
  columns:
    x: $setting.model.x
    squared: x2^2
    sigma2: $setting.model.sigma2
    e: $setting.model.e
    y: 14 - 4 * x1 + 3 * x2 + 4 * x3 + e
  redraw: [e]
further_populations: {count: 10, replicates: 300}
design: $setting.design
response: y
quantity: mean
strategies:
  greg: {method: "variances.py:variances", poisson: $setting.poisson, revised: $revised}
measures: [variance_relative_bias]

assumptions:
  - The errors are drawn anew in each replicate, since the estimators aim at the variance over the model and the design.
  - The intercept counts in the divisor of the residual variance, and not in kappa.

tables:
  table_1: &table
    title: Relative bias of the variance estimates (%), under Bernoulli sampling
    published: table_1.csv
    where: {setting: bernoulli}
    published_replicates: 10000
    label_columns: 2
    label_dimensions: {p: item, kappa: ignore}
    labels:
      Vm: {item: Vm}
      Vtay: {item: Vtay}
      Vg: {item: Vg}
      Vjack: {item: Vjack}
      Vtay_adj: {item: Vtay_adj}
      Vg_adj: {item: Vg_adj}
      Vjack_adj: {item: Vjack_adj}
  table_2:
    <<: *table
    title: The same under simple random sampling
    published: table_2.csv
    where: {setting: srs}
  table_5:
    <<: *table
    title: The same under Poisson sampling by size
    published: table_5.csv
    where: {setting: by_size}
  table_7:
    <<: *table
    title: The same under simple random sampling, with gamma covariates and uniform errors
    published: table_7.csv
    where: {setting: not_normal}
