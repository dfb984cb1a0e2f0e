format: 1
group: extensions
title: Does selection on the generalised g-weighted variance help under stratified and unequal-probability designs?
paper: Silva and Skinner
replicates: 1000

grid:
  population:
    limeira:
      source: {method: limeira_stand_in, correlations: ../../resources/published/silva_skinner/table_3.csv}
      response: y
      auxiliary: [x1, x2, x3, x4, x5, x6, x7, x8, x9, x10]
      strata: x8
      size: x4
    loans:
      source: {method: loans}
      response: appinc
      auxiliary: [male, old, married, price, dep, sch, self, white, lines, hexp]
      strata: self
      size: price
  design:
    stratified: {method: stratified, n: 100, strata: $population.strata, allocation: equal}
    sampford: {method: sampford, n: 100, size: $population.size}
    poisson: {method: poisson, n: 100, size: $population.size}
population: $population.source
design: $design
response: $population.response
quantity: mean

defaults: {auxiliary: $population.auxiliary}
strategies:
  greg: {method: greg}
  forward: {method: subset, search: forward, mse_estimator: v_g}
reference: greg
measures: [efficiency, relative_bias, coverage, model_size]

assumptions:
  - The criterion is the design's variance estimate of the g-weighted residuals, times (n - 1) / (n - q - 1).

labels:
  limeira: Limeira stand-in
  loans: Mortgage applicants
  appinc: the applicant's income
  forward: Forward selection

tables:
  answer:
    title: Forward selection beside GREG with all ten auxiliaries (MSE as a percentage of GREG's; bias and coverage in %)
    rows: [population, design, strategy]
    columns: [measure]
claims:
  selection_helps:
    statement: Selection lowers the MSE under every design, on both populations.
    where: {measure: efficiency}
    left: {strategy: forward}
    relation: below
    right: {strategy: greg}
  selection_costs_coverage:
    statement: Selection lowers the coverage of the naive interval.
    where: {measure: coverage}
    left: {strategy: forward}
    relation: below
    right: {strategy: greg}
