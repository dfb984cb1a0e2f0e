format: 1
group: extensions
title: Does SBLL, as we reconstruct it, estimate the schools' mean better than the spline estimator?
paper: James, Xue and Lesser
replicates: 500

population:
  method: file
  path: ../../resources/populations/apipop.csv
  drop_missing: true
  description: California schools in 2000, apipop of R's survey package
design: {method: stratified, n: 100, strata: stype, shares: {E: 50, M: 30, H: 20}}
response: api00
quantity: mean

defaults:
  auxiliary: [cds, dnum, meals, eng.ll, mobil, col.grd, grd.sch, enroll, hsg.col]
  selection: forward
strategies:
  spline: {method: spline}
  sbll: {method: sbll, note: SBLL is a reconstruction from a short outline.}
reference: spline
measures: [efficiency, model_size, coverage]

labels:
  api00: the test score (API)
  stype: school type

tables:
  answer:
    title: Forward selection with each method (MSE as a percentage of the spline estimator's; coverage in %)
    rows: [strategy]
    columns: [measure]
claims:
  sbll_is_better:
    statement: SBLL has a smaller MSE than the spline estimator.
    where: {measure: efficiency}
    left: {strategy: sbll}
    relation: below
    right: {strategy: spline}
