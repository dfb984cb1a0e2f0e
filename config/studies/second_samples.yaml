format: 1
group: extensions
title: Do intervals from two samples cover?
question: A second phase, another survey's totals, or volunteers beside a reference survey. Does the variance count both samples?
replicates: 2000
batch_size: 500

grid:
  design:
    simple: {method: srs, n: 500}
    two_stages: {method: max_entropy, n: 150, size: enroll, psu: dnum, subunits: 4}
    split: {method: max_entropy, n: 150, size: enroll, psu: part, subunits: 4}
    replaced: {method: pps_with_replacement, n: 150, size: enroll, psu: part, subunits: 4}
population:
  method: file
  path: ../../resources/populations/apipop.csv
  drop_missing: true
  description: California schools in 2000, apipop of R's survey package
  derived:
    poor: meals >= 50
    part: ifelse(dnum == 401, 1000 + cds % 16, dnum)
    chance: logistic(-1.5 - meals / 50 + 0.5 * (stype == "H"))
samples:
  first: {design: $design, observes: [meals, grd.sch, stype, poor]}
  second:
    of: first
    design: {method: stratified, n: 150, strata: poor, allocation: equal}
    observes: [api00]
  calibrated: {of: second, steps: [&calibrate {method: calibrate, to: first, auxiliary: &all [meals, grd.sch, stype]}]}
  other: {design: {method: srs, n: 150}, steps: [*calibrate]}
  volunteers: {design: {method: poisson, probability: chance}}
response: api00
estimands: {average: {method: mean, where: meals >= 0}}  # a domain's mean, so that it is over the weights' sum
strategies:
  two_phases: {method: horvitz_thompson, sample: second}
  two_phases_jackknife: {method: horvitz_thompson, sample: second, variance: jackknife}
  calibrated: {method: horvitz_thompson, sample: calibrated}
  calibrated_jackknife: {method: horvitz_thompson, sample: calibrated, variance: jackknife}
  other_survey: {method: horvitz_thompson, sample: other}
  unweighted: {method: unweighted, sample: volunteers}
  mass_imputation: &volunteers {method: mass_imputation, sample: volunteers, reference: first, predictors: *all}
  propensity: {<<: *volunteers, method: propensity}
  doubly_robust: {<<: *volunteers, method: doubly_robust}
  without_meals: {<<: *volunteers, method: doubly_robust, predictors: [grd.sch, stype]}
measures: [relative_bias, rmse, coverage]

assumptions:
  - The volunteers are simulated, with chances that are logistic in meals and the type of school.
  - In two stages, four schools stand for the 552 of the largest district. The third design splits it in 16, so that no weight dominates.
  - The jackknife takes PSUs as drawn with replacement, which only the last design does.

labels:
  simple: Simple random
  two_stages: Two stages
  split: Two stages, largest district split
  replaced: The same, with replacement
  two_phases: Second phase
  two_phases_jackknife: Second phase, jackknife
  calibrated: Calibrated to the first phase
  calibrated_jackknife: Calibrated to the first phase, jackknife
  other_survey: Calibrated to another survey
  unweighted: Volunteers, unweighted
  mass_imputation: Mass imputation
  propensity: Propensity weighting
  doubly_robust: Doubly robust
  without_meals: Doubly robust, without meals
  average: Mean score

tables:
  answer:
    title: The mean score's relative bias, root MSE and coverage, by the first sample's design
    rows: [strategy]
    columns: [design, measure]
claims:
  adjusting_helps:
    statement: Each adjustment of the volunteers has a smaller root MSE than their plain mean.
    where: {measure: rmse}
    left: {strategy: [mass_imputation, propensity, doubly_robust]}
    relation: below
    right: {strategy: unweighted}
