title: Mass imputation for two-phase sampling
paper: Park and Kim (2019)
citation: Mass imputation for two-phase sampling. Preprint, 2019.
replicates: 1000

parameters: {power: 0.5, further: inverse}
readings:
  second_guess:
    reason: The ratio model's |x| is a standard deviation. The paper does not say.
    guess: true
    parameters: {power: 1}
  regressor_p:
    reason: The further regressor of reg2 is p, as in its formula, and not 1 / p, as in its heading.
    guess: true
    parameters: {further: p}

grid:
  population: [Linear, Ratio]
  second_phase:
    SRS: {size: "1", design: {method: srs, n: 80}}
    Poisson: {size: z, design: {method: poisson, n: 80, size: z}}
    RSPPS: {size: z, design: {method: systematic, n: 80, size: z, sort: [shuffled]}}
population:
  method: model
  size: 100000
  columns:
    x: normal(2, 1)
    z: 2 + exponential(1)
    power: $power
    Linear: 0.8 + 0.5 * x + z + normal(0, 1)
    Ratio: 0.3 * x + z + normal(0, abs(x)^power)
further_populations: {count: 10, replicates: 50}
samples:
  first:
    design: {method: srs, n: 500}
    steps:
      - method: derive
        columns: {size: $second_phase.size, p: 80 * size / sum(size), inverse: 1 / p, shuffled: "uniform(0, 1)"}
  second: {of: first, design: $second_phase.design}
  regressed: {of: second, steps: [{method: calibrate, to: first, auxiliary: [x]}]}
  regressed_further: {of: second, steps: [{method: calibrate, to: first, auxiliary: [x, $further]}]}
  imputed:
    of: first
    steps:
      - {method: item_nonresponse, response: $population, only_in: second}
      - {method: impute, response: $population, using: regression, predictors: [x, inverse]}
response: $population
quantity: mean
strategies:
  dir: {method: hajek, sample: second}
  reg: {method: horvitz_thompson, sample: regressed}
  reg2: {method: horvitz_thompson, sample: regressed_further}
  imp: {method: horvitz_thompson, sample: imputed}
measures: [bias, variance]

assumptions:
  - In the ratio model, |x| is the variance of the errors. The further regressor of the estimator reg2 is 1 / p.
  - Under simple random sampling p is constant, and is left out of the models.

tables:
  table_3:
    title: Bias and variance
    published: table_3.csv
    label_columns: 3
