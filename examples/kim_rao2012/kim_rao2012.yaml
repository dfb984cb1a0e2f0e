title: Two independent surveys, one without the response
paper: Kim and Rao (2012)
citation: Combining data from two independent surveys, a model-assisted approach. Biometrika, 2012.
replicates: 5000

parameters: {augmented: [x, inside, x_inside]}
readings:
  indicator_alone:
    reason: The regression has its own intercept within the domain, but not its own slope. Section 6 does not say which it has.
    guess: true
    parameters: {augmented: [x, inside]}

grid:
  model: [A, B]
population:
  method: model
  size: 10000
  columns:
    x: chisquare(2)
    z: uniform(0, 1)
    inside: z < 0.3
    x_inside: x * inside
    class: inside
    A: 1 + 0.7 * x + normal(0, sqrt(2))
    B: 0.7 * x + normal(0, sqrt(x))
  categorical: [class]
further_populations: {count: 10, replicates: 300}
samples:
  first: {design: {method: srs, n: 500}, observes: [x, inside, x_inside, class]}
  second: {design: {method: srs, n: 100}}
response: $model
estimands:
  Total: total
  Domain: {method: total, where: inside == 1}
strategies:
  regression: &projection {method: mass_imputation, sample: second, reference: first, predictors: [x]}
  ratio: {<<: *projection, model: ratio}
  augmented_regression: {<<: *projection, predictors: $augmented}
  augmented_ratio: {<<: *projection, model: ratio, predictors: [x, class]}
  optimal: "optimal.py:optimal"
reference: optimal
measures: [relative_bias, inverse_mse_ratio]

assumptions:
  - At first we gave the augmented models their own slope within the domain, and the regression its own intercept too.
  - The optimal estimator uses the usual variance estimates of a simple random sample.

tables:
  table_1:
    title: Relative bias, and the optimal estimator's MSE as a percentage of each one's
    published: table_1.csv
    label_columns: 2
    labels:
      RB: {measure: relative_bias}
      RE: {measure: inverse_mse_ratio}
      Regression projection: {strategy: regression}
      Ratio projection: {strategy: ratio}
      Augmented regression: {strategy: augmented_regression}
      Augmented ratio: {strategy: augmented_ratio}
      Optimal: {strategy: optimal}
    scales: {RE: 100}
