format: 1
group: extensions
title: Can an interval allow for the choice of variables?
paper: Silva and Skinner
replicates: 500
batch_size: 250

parameters:
  limeira: {method: limeira_stand_in, correlations: ../../resources/published/silva_skinner/table_3.csv}
  schools:
    method: file
    path: ../../resources/populations/apipop.csv
    drop_missing: true
    description: California schools in 2000, apipop of R's survey package
  srs: {method: srs, n: 100}
grid:
  case:
    limeira_five: {population: $limeira, design: $srs, response: y, auxiliary: [x1, x2, x3, x4, x11]}
    limeira_ten: {population: $limeira, design: $srs, response: y, auxiliary: [x1, x2, x3, x4, x5, x6, x7, x8, x9, x10]}
    loans:
      population: {method: loans}
      design: $srs
      response: appinc
      auxiliary: [male, old, married, price, dep, sch, self, white, lines, hexp]
    schools:
      population: $schools
      design: {method: stratified, n: 100, strata: stype, shares: {E: 50, M: 30, H: 20}}
      response: api00
      auxiliary: [cds, dnum, meals, eng.ll, mobil, col.grd, grd.sch, enroll, hsg.col]
population: $case.population
design: $case.design
response: $case.response
quantity: mean

defaults: {auxiliary: $case.auxiliary, search: forward, mse_estimator: v_g, resamples: 199}
strategies:
  naive: {method: subset}
  jackknife: {method: subset, interval: jackknife}
  bootstrap: {method: subset, interval: bootstrap}
  bootstrap_t: {method: subset, interval: bootstrap_t}
measures: [coverage, interval_length, mean_variance_estimate, mse]

assumptions:
  - Variables are chosen by forward selection on the g-weighted variance, and are chosen again in every resample.
  - The bootstrap draws 199 samples from a population of copies of the sampled units.

labels:
  api00: the test score (API)
  stype: school type
  appinc: the applicant's income
  case: Population
  limeira_five: Limeira stand-in, five auxiliaries
  limeira_ten: Limeira stand-in, ten auxiliaries
  loans: Mortgage applicants
  schools: Schools
  naive: Naive
  jackknife: Jackknife
  bootstrap: Bootstrap
  bootstrap_t: Bootstrap t

tables:
  answer:
    title: Coverage of 95% intervals (%), and their median length
    where: {measure: [coverage, interval_length]}
    rows: [case, measure]
    columns: [strategy]
figures:
  coverage:
    caption: Coverage of 95% intervals for the mean after forward selection.
    where: {measure: coverage}
    x: case
    x_label: Population and auxiliaries
    series: [strategy]
    y_labels: {coverage: Coverage (%)}
claims:
  resampling_helps:
    statement: Each resampling interval covers more often than the naive one, on average over the four cases.
    where: {measure: coverage}
    left: {strategy: [jackknife, bootstrap, bootstrap_t]}
    relation: above
    right: {strategy: naive}
    average: [case]
  jackknife_beats_bootstrap_t:
    statement: The jackknife covers more often than the studentised bootstrap, on average over the four cases.
    where: {measure: coverage}
    left: {strategy: jackknife}
    relation: above
    right: {strategy: bootstrap_t}
    average: [case]
