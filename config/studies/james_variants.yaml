format: 1
group: extensions
title: How does the spline estimator fare against GREG, with the census BIC, with correlated auxiliaries and with strata?
paper: James, Xue and Lesser
replicates: 1000

parameters:
  x: [x1, x2, x3, x4, x5, x6, x7, x8, x9, x10]
  shares: {1: 50, 2: 30, 3: 20}
  schools:
    method: file
    path: ../../resources/populations/apipop.csv
    drop_missing: true
    description: California schools in 2000, apipop of R's survey package
grid:
  population:
    linear: {source: {method: james_model, model: 1, sigma: 0.4, strata: 3}, <<: &model {y: y, x: $x, strata: stratum, shares: $shares}}
    sines: {source: {method: james_model, model: 4, sigma: 0.4, strata: 3}, <<: *model}
    sines_0.5: {source: {method: james_model, model: 4, sigma: 0.4, strata: 3, correlation: 0.5}, <<: *model}
    sines_0.9: {source: {method: james_model, model: 4, sigma: 0.4, strata: 3, correlation: 0.9}, <<: *model}
    schools:
      source: $schools
      y: api00
      x: [cds, dnum, meals, eng.ll, mobil, col.grd, grd.sch, enroll, hsg.col]
      strata: stype
      shares: {E: 50, M: 30, H: 20}
  design:
    srs: {method: srs, n: 100}
    stratified: {method: stratified, n: 100, strata: $population.strata, shares: $population.shares}
population: $population.source
design: $design
response: $population.y

defaults: {auxiliary: $population.x, knots: 2}
strategies:
  greg: {method: greg}
  spline: {method: spline, selection: forward}
  spline_census: {method: spline, selection: forward, likelihood: census}
reference: greg
measures: [efficiency, correct_selection, model_size, coverage]

assumptions:
  - The synthetic populations are the paper's models 1 (linear) and 4 (sines); a number is the correlation of the auxiliaries' normal scores.
  - >-
    The paper's stratified simulation is in a supplement that we do not have. Our reconstruction samples the thirds of the
    first true variable in the ratio 50 : 30 : 20.

labels:
  api00: the test score (API)
  stype: school type
  spline: Spline, rescaled BIC
  spline_census: Spline, census BIC
  linear: Linear model
  sines: Sines
  sines_0.5: Sines, correlation 0.5
  sines_0.9: Sines, correlation 0.9
  schools: Schools

tables:
  answer:
    title: Forward selection by each BIC (MSE as a percentage of GREG's; true model found in %)
    where: {strategy: [spline, spline_census], measure: [efficiency, correct_selection, model_size]}
    rows: [population, design]
    columns: [measure, strategy]
claims:
  splines_beat_greg_on_curves:
    statement: Where the true model is curved, the spline estimator has a smaller MSE than GREG.
    where: {measure: efficiency, population: [sines, sines_0.5, sines_0.9]}
    left: {strategy: spline}
    relation: below
    right: {strategy: greg}
  splines_beat_greg_on_schools:
    statement: On the schools, the spline estimator has a smaller MSE than GREG.
    where: {measure: efficiency, population: schools}
    left: {strategy: spline}
    relation: below
    right: {strategy: greg}
  census_bic_selects_too_much:
    statement: The census-likelihood BIC keeps more variables than the paper's.
    where: {measure: model_size}
    left: {strategy: spline_census}
    relation: above
    right: {strategy: spline}
  correlation_hurts:
    statement: A correlation of 0.9 makes the true model harder to find.
    where: {measure: correct_selection, strategy: spline}
    left: {population: sines_0.9}
    relation: below
    right: {population: sines}
  strata_hurt:
    statement: With independent auxiliaries, unequal stratum weights make the true model harder to find.
    where: {measure: correct_selection, strategy: spline, population: [linear, sines]}
    left: {design: stratified}
    relation: below
    right: {design: srs}
