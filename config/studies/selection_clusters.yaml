format: 1
group: extensions
title: Does an interval that allows for the choice of variables cover in clustered samples?
paper: Silva and Skinner
replicates: 1000
batch_size: 500

grid:
  districts: {"38": 0.05, "112": 0.15}
population:
  method: file
  path: ../../resources/populations/apipop.csv
  drop_missing: true
  description: California schools in 2000, apipop of R's survey package
design: {method: multistage, psu: dnum, psu_fraction: $districts, subunits: 4}
response: api00
quantity: mean

defaults:
  auxiliary: [meals, eng.ll, mobil, col.grd, grd.sch, enroll, hsg.col]
  mse_estimator: v_g
strategies:
  no_selection: {method: greg}
  no_selection_jackknife: {method: greg, variance: jackknife}
  naive: {method: subset, search: forward}
  jackknife: {method: subset, search: forward, interval: jackknife}
measures: [coverage, variance_relative_bias, relative_bias]

labels:
  api00: the test score (API)
  dnum: the district
  districts: Districts
  no_selection: All variables
  no_selection_jackknife: All variables, jackknife
  naive: Selection, naive interval
  jackknife: Selection, jackknife

tables:
  answer:
    title: Coverage of the 95% interval, and the relative bias of the variance and of the estimate (all in %)
    rows: [districts, strategy]
    columns: [measure]
    digits: 1
claims:
  jackknife_helps:
    statement: After selection, the jackknife covers more often than the naive interval.
    where: {measure: coverage}
    left: {strategy: jackknife}
    relation: above
    right: {strategy: naive}
