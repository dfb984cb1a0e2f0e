title: Poverty rates of small areas under a nested-error model
paper: Corral, Molina and Nguyen (2020)
citation: Pull your small area estimates up by the bootstraps, 2020.
replicates: 10000

grid:
  column:
    "1": {x: [x1, x2], signal: 0.03 * x1 - 0.04 * x2, line: 12, u: 0.15, e: &normal "normal(0, 0.5)", size: 20000, n: 4000}
    "2": &second
      x: [x1..x6]
      signal: 0.09 * x1 - 0.04 * x2 - 0.09 * x3 + 0.4 * x4 - 0.25 * x5 + 0.1 * x6
      line: 10.2
      u: 0.15
      e: *normal
      size: 20000
      n: 4000
    "3": {<<: *second, u: 0.07}
    "4": {<<: *second, e: 0.5 * t(5)}
    "5": {<<: *second, size: 100000}
    "6": {<<: *second, size: 100000, n: 800}
population:
  method: model
  size: $column.size
  redraw: [u, e]
  columns:
    area: 1 + floor(80 * (row - 1) / max(row))
    x1: bernoulli(0.3 + 0.5 * area / 80)
    x2: bernoulli(0.2)
    x3: bernoulli(0.1 + 0.2 * area / 80)
    x4: bernoulli(0.5 + 0.3 * area / 80)
    x5: pmax(1, poisson(3 * (1 - 0.1 * area / 80)))
    x6: bernoulli(0.4)
    signal: $column.signal
    spread: $column.u
    u: normal(0, spread, by=area)
    e: $column.e
    y: exp(3 + signal + u + e)
further_populations: {count: 10, replicates: 100}
design: {method: stratified, n: $column.n, strata: area, allocation: equal, redraw: false}
estimands:
  poor: {method: poverty, income: y, line: $column.line, by: area}
strategies:
  Direct: horvitz_thompson
  ELL: {method: "ell.py:ell", x: $column.x, where: {column: ["1", "2", "3", "4"]}, note: &note ELL is a reconstruction.}
  ELL with context: {method: "ell.py:ell", x: $column.x, context: true, note: *note}
  H3-CensusEB: {method: empirical_best, auxiliary: $column.x, census: true}
measures: [absolute_bias, absolute_relative_error, rmse, rms_relative_error]

assumptions:
  - Census EB is fitted by REML, and both it and ELL take the expected rate in place of the mean over 50 simulated censuses.
  - AARB and ARRMSE are the mean size and the root mean square of each replicate's relative error. The paper gives no formula.
  - The rows of H3-CBEB are not rebuilt.

tables:
  table_2:
    title: Errors of the poverty rate, averaged over areas and times 100
    published: table_2.csv
    label_columns: 2
    average: [item]
    labels:
      AAB: {measure: absolute_bias}
      AARB: {measure: absolute_relative_error}
      ARMSE: {measure: rmse}
      ARRMSE: {measure: rms_relative_error}
    scales: {AAB: 100, ARMSE: 100}
