format: 1
group: extensions
title: Do other bootstraps, or weighted test folds, estimate prediction error better?
paper: Luus, Neethling and de Wet
replicates: 400

grid:
  population:
    census:
      source: {method: census2000}
      design: {method: multistage, strata: division, psu: puma, psu_fraction: 0.1, subunits: 4}
      response: log_weekly_income
      formula: log_weekly_income ~ education * experience + I(experience ** 2)
    schools:
      source:
        method: file
        path: ../../resources/populations/apipop.csv
        drop_missing: true
        description: California schools in 2000, apipop of R's survey package
      design: {method: multistage, psu: dnum, psu_fraction: 0.15, subunits: 4}
      response: api00
      formula: "api00 ~ stype * (meals + mobil + `eng.ll` + `grd.sch`)"
  # Whether the true error counts every PSU equally, as the paper's does, or every unit.
  target: [psus, units]
population: $population.source
design: $population.design
response: $population.response

defaults: {formula: $population.formula, resamples: 200}
truth: {method: prediction_error, average: $target}
strategies:
  k10: {method: k_fold}
  k10_weighted: {method: k_fold, weighted_test: true}
  bootstrap: {method: bootstrap}
  b632: {method: bootstrap, kind: "632", note: &note The survey forms of the .632 and residual bootstraps are ours.}
  b632_plus: {method: bootstrap, kind: "632+", note: *note}
  residual: {method: bootstrap, kind: residual, note: *note}
measures: [relative_error_bias, mse_luus, true_error]

assumptions:
  - Both designs take four units from each sampled PSU, so the weights vary with the PSUs' sizes.

labels:
  census: Census
  schools: Schools
  log_weekly_income: log weekly income
  api00: the test score (API)
  dnum: the district
  puma: the census area (PUMA)
  k10_weighted: 10 folds, weighted test
  b632_plus: .632+ bootstrap
  k10: 10 folds
  b632: .632 bootstrap
  residual: Residual bootstrap
  target: True error
  psus: PSUs count equally
  units: Units count equally

tables:
  answer:
    title: Bias as a percentage of the true error, which counts PSUs or units equally
    where: {measure: relative_error_bias}
    rows: [strategy]
    columns: [population, target]
  mse:
    title: Mean squared error about the mean true error
    where: {measure: mse_luus}
    rows: [strategy]
    columns: [population, target]
claims:
  weighted_folds_suit_units:
    statement: For the error over all units, weighted test folds are less biased than unweighted ones.
    where: {measure: relative_error_bias, target: units}
    left: {strategy: k10_weighted}
    relation: below
    right: {strategy: k10}
    absolute: true
  b632_is_less_biased:
    statement: For the error over all units, the .632 and .632+ bootstraps are less biased than the paper's.
    where: {measure: relative_error_bias, target: units}
    left: {strategy: [b632, b632_plus]}
    relation: below
    right: {strategy: bootstrap}
    absolute: true
  residual_is_less_biased:
    statement: For the error over all units, the residual bootstrap is less biased than the paper's.
    where: {measure: relative_error_bias, target: units}
    left: {strategy: residual}
    relation: below
    right: {strategy: bootstrap}
    absolute: true
