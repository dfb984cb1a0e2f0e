format: 1
group: extensions
title: Do the estimators of prediction error work for a logistic model?
paper: Luus, Neethling and de Wet
replicates: 200

grid:
  population:
    census:
      source: {method: census2000}
      design: {method: multistage, strata: division, psu: puma, psu_fraction: 0.1, subunits: 4}
      response: log_weekly_income
      formula: I(log_weekly_income > 6.75) ~ education + experience + I(experience ** 2)
    schools:
      source:
        method: file
        path: ../../resources/populations/apipop.csv
        drop_missing: true
        description: California schools in 2000, apipop of R's survey package
      design: {method: multistage, psu: dnum, psu_fraction: 0.15, subunits: 4}
      response: api00
      formula: I(api00 > 700) ~ stype + meals + mobil
  loss: [log_loss, brier]
population: $population.source
design: $population.design
response: $population.response

defaults: {formula: $population.formula, loss: $loss, resamples: 100}
truth: {method: prediction_error, average: units}
strategies:
  apparent: {method: apparent_error}
  k10_weighted: {method: k_fold, weighted_test: true}
  bootstrap: {method: bootstrap}
  b632_plus: {method: bootstrap, kind: "632+", note: The survey form of the .632+ bootstrap is ours.}
measures: [relative_error_bias, mse_luus, true_error, deficient_fits]

assumptions:
  - The responses are a log weekly income above 6.75, and a score above 700. The true error counts units equally.

labels:
  census: Census
  schools: Schools
  log_weekly_income: log weekly income
  api00: the test score (API)
  dnum: the district
  puma: the census area (PUMA)
  k10_weighted: 10 folds, weighted test
  b632_plus: .632+ bootstrap
  apparent: Apparent error
  loss: Loss
  log_loss: Log loss
  brier: Brier score

tables:
  answer:
    title: Bias as a percentage of the true error
    where: {measure: relative_error_bias}
    rows: [strategy]
    columns: [population, loss]
claims:
  corrections_help:
    statement: Cross-validation and the bootstraps are less biased than the apparent error.
    where: {measure: relative_error_bias}
    left: {strategy: [k10_weighted, bootstrap, b632_plus]}
    relation: below
    right: {strategy: apparent}
    absolute: true
