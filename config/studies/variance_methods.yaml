format: 1
group: extensions
title: Which variance method holds up after non-response and calibration?
replicates: 2000
batch_size: 250

grid:
  design:
    stratified: {method: stratified, n: 200, strata: stype}
    paired: {method: stratified, n: 202, strata: meals, allocation: equal}
    two_stage: {method: multistage, psu: dnum, psu_fraction: 0.1, subunits: 4, corrected: true}
population:
  method: file
  path: ../../resources/populations/apipop.csv
  drop_missing: true
  description: California schools in 2000, apipop of R's survey package
design: $design
response: api00
estimands:
  average: mean
  ratio: {method: ratio, response: grd.sch, denominator: col.grd}
  median: quantile
  small_domain: {method: mean, where: "`eng.ll` >= 60"}

weighting:
  nonresponse: {rate: 0.85, factors: {stype: {M: 0.85, H: 0.7}}, classes: [stype]}
  calibrations:
    raked: {distance: raking, persons: [stype, col.grd, eng.ll]}
strategies:
  linearised: {method: horvitz_thompson, variance: linearised}
  jackknife: {method: horvitz_thompson, variance: jackknife}
  bootstrap: {method: horvitz_thompson, variance: {method: bootstrap, resamples: 200}}
  brr: {method: horvitz_thompson, variance: brr, where: {design: paired}}
  fay: {method: horvitz_thompson, variance: {method: brr, fay: 0.5}, where: {design: paired}}
measures: [variance_relative_bias, coverage]

assumptions:
  - Non-response is simulated. It depends on the type of school alone, so the adjustment's model is right.
  - The small domain is the schools in which 60% or more of the pupils are learning English.

labels:
  api00: the test score (API)
  stype: school type
  dnum: the district
  paired: Two per stratum
  two_stage: Two stages
  average: Mean
  median: Median
  small_domain: Mean of a small domain
  raked: Raked
  linearised: Linearised
  jackknife: Jackknife
  bootstrap: Bootstrap
  brr: BRR
  fay: Fay's BRR

tables:
  answer:
    title: Relative bias of the variance estimate, and coverage of the 95% interval (both in %)
    rows: [design, strategy]
    columns: [measure, estimand]
    digits: 1
claims:
  jackknife_covers_better:
    statement: On average over designs, the jackknife's intervals cover more often than the linearised ones.
    where: {measure: coverage}
    left: {strategy: jackknife}
    relation: above
    right: {strategy: linearised}
    average: [design]
  linearised_is_too_small:
    statement: After raking, the linearised variance of the mean is too small.
    where: {measure: variance_relative_bias, estimand: average}
    left: {strategy: linearised}
    relation: below
    right: 0
