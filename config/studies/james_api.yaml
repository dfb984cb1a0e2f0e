format: 1
title: Spline estimators chosen by BIC, on California's schools
question: >-
  On real data, does choosing a spline estimator's variables by BIC beat using all of them, or none?
paper: James, Xue and Lesser
citation: >-
  Information criterion for nonparametric model-assisted survey estimators. Journal of Survey Statistics and Methodology, 2019.
topic: Choosing the variables of a spline regression estimator by an information criterion (BIC)
order: 2
answer: [selection_beats_full_and_ht, three_main_variables]
replicates: 1000

parameters:
  rounding: down # of the number of knots, as section 2.2 has it
  placement: even # our guess
  extra_parameters: 0
readings:
  quantile_knots:
    reason: >-
      The paper prints the number of knots, and not where they lie among the schools. Our first guess spaces them
      evenly, as in its simulation. This one puts the same number at the sample's quantiles.
    parameters: {placement: sample_quantile}
    guess: true
  revised:
    reason: >-
      Section 2.2 cuts the number of knots down to a whole one. Here it is rounded to the nearest, and the knots lie
      at the sample's quantiles.
    parameters: {rounding: nearest, placement: sample_quantile}
alternatives:
  rounding: [down, nearest, up]
  placement: [even, quantile, sample_quantile]
  extra_parameters: [0, 1]

grid:
  p: [1, 2]
  n: [50, 100, 200]

population:
  method: file
  path: ../../resources/populations/apipop.csv
  drop_missing: true
  description: California schools in 2000, apipop of R's survey package
  evidence: original
design: {method: stratified, n: $n, strata: stype, shares: {E: 50, M: 30, H: 20}}
response: api00
quantity: mean

defaults:
  auxiliary: [cds, dnum, meals, eng.ll, mobil, col.grd, grd.sch, enroll, hsg.col]
  degree: $p
  rounding: $rounding
  extra_parameters: $extra_parameters
  placement: $placement
strategies:
  forward: {method: spline, selection: forward}
  backward: {method: spline, selection: backward}
  full: {method: spline}
  ht: {method: horvitz_thompson}
  forward_interactions: &interactions
    method: spline
    selection: forward
    auxiliary: [enroll, meals, grd.sch, "enroll:meals", "enroll:grd.sch", "meals:grd.sch"]
    keep: [enroll, meals, grd.sch]
    where: {p: 1}
    note: Interactions are a reconstruction, as a spline in the product of two variables.
  backward_interactions: {<<: *interactions, selection: backward}
measures: [bias, standard_error, mse, coverage, model_size, model_size_sd, selected, any_added]

assumptions:
  - The population is the schools with all nine auxiliaries; the paper does not say how it treated the others.
  - The paper does not say where the knots lie. We tried them evenly spaced, and then at the sample's quantiles.
  - The paper's variable hsg.col is the sum of the data set's columns hsg and some.col.
  - A search stops at the first step that does not lower the BIC.
  - An interaction is a spline in the product of two variables. The paper does not say how it entered, so that is our reconstruction.
causes:
  placement:
    title: the knots lie at the sample's quantiles
    reason: >-
      For the schools, the paper does not say where the splines' knots lie. We first spaced them evenly, as in its simulation.
      Knots at the quantiles of the sample fit its tables better.
    question: Where did the knots lie in the study of the schools?
  rounding:
    title: the number of spline knots is rounded to the nearest whole number, not down
    reason: Section 2.2 takes the integer part of a formula for the number of knots. Tables 4 and 5 fit the nearest whole number.
    question: Was the number of knots rounded to the nearest whole number?

labels:
  quantile_knots: Knots at quantiles
  selected: Samples that select the variable (%)
  any_added: Samples that select any interaction (%)
  forward: Forward
  backward: Backward
  full: Full model
  extra_parameters: Extra parameters charged
  api00: the test score (API)
  stype: school type
  forward_interactions: Forward, with interactions
  backward_interactions: Backward, with interactions
  p: Degree
  cds: School number (cds)
  dnum: District number (dnum)
  meals: Subsidised meals (meals)
  eng.ll: English learners (eng.ll)
  mobil: New pupils (mobil)
  col.grd: College degree (col.grd)
  grd.sch: Graduate school (grd.sch)
  enroll: Enrolment (enroll)
  hsg.col: High school or some college (hsg.col)
  "enroll:meals": Enrolment and meals
  "enroll:grd.sch": Enrolment and graduate school
  "meals:grd.sch": Meals and graduate school
  rounding: Rounding of the knots
  placement: Knots at
  even: even steps
  quantile: the population's quantiles
  sample_quantile: the sample's quantiles

tables:
  table_4:
    title: Mean and standard deviation of the number of variables selected
    published: ../../resources/published/james/table_4.csv
    label_columns: 3
    labels:
      Avg size: {measure: model_size}
      Std dev: {measure: model_size_sd}
  table_5:
    title: Bias and standard error of the estimated mean API
    published: ../../resources/published/james/table_5.csv
    label_columns: 2
    labels:
      SE: {measure: standard_error}

figures:
  precision:
    caption: >-
      The standard error of the estimated mean score. The paper does not place its knots here. With even ones,
      our first guess, a few wild samples swamp it.
    where: {measure: standard_error, strategy: [forward, backward, full, ht]}
    x: n
    x_label: Sample size (n)
    series: [strategy]
    panels: [reading, p]
    lines: true
    log: [standard_error]
  figure_2:
    caption: How often each auxiliary variable is selected, by search, spline degree p and reading.
    where: {measure: selected, strategy: [forward, backward]}
    x: item
    x_label: Auxiliary variable
    series: [n]
    panels: [reading, p, strategy]
    columns: 4
    y_labels: {selected: Selected (% of samples)}
  figure_3:
    caption: How often an interaction joins the three main variables, with linear splines.
    where:
      measure: selected
      strategy: [forward_interactions, backward_interactions]
      item: ["enroll:meals", "enroll:grd.sch", "meals:grd.sch"]
    x: item
    x_label: Interaction
    series: [n]
    panels: [reading, strategy]
    y_labels: {selected: Selected (% of samples)}

claims:
  selection_beats_full_and_ht:
    statement: Selected models have smaller standard errors than the full model and the Horvitz-Thompson estimator.
    section: "5"
    where: {measure: standard_error}
    left: {strategy: [forward, backward]}
    relation: below
    right: {strategy: [full, ht]}
  three_main_variables:
    statement: At n = 200, enroll, meals and grd.sch are selected most often.
    section: "5"
    where: {measure: selected, n: 200, strategy: [forward, backward]}
    left: {item: [enroll, meals, grd.sch]}
    relation: above
    right: {item: [cds, dnum, eng.ll, mobil, col.grd, hsg.col]}
  noise_is_mostly_left_out:
    statement: At n = 200, most models leave out the identifiers cds and dnum, and mobil.
    section: "5"
    where: {measure: selected, n: 200, strategy: [forward, backward]}
    left: {item: [cds, dnum, mobil]}
    relation: below
    right: 50
  noise_is_ruled_out:
    statement: At the largest sample size, under 5% of the samples select the school and district numbers, which are noise.
    section: "5"
    where: {measure: selected, n: 200, strategy: [forward, backward]}
    left: {item: [cds, dnum]}
    relation: below
    right: 5
    average: [item]
  each_noise_is_ruled_out:
    statement: More strictly, that is so for each of the two identifiers, and also at n = 100.
    where: {measure: selected, n: [100, 200], strategy: [forward, backward]}
    left: {item: [cds, dnum]}
    relation: below
    right: 5
  middling_variables:
    statement: At n = 200, hsg.col, col.grd and eng.ll are each selected in about 10% to 25% of samples.
    section: "5"
    where: {measure: selected, n: 200, strategy: [forward, backward]}
    left: {item: [hsg.col, col.grd, eng.ll]}
    relation: near
    right: 17.5
    tolerance: 0.4286 # 7.5 points
  forward_is_smaller:
    statement: At n = 50, forward selection keeps fewer variables than backward selection.
    section: "5"
    where: {measure: model_size, n: 50}
    left: {strategy: forward}
    relation: below
    right: {strategy: backward}
  about_three_variables:
    statement: At n = 200, the mean model size rounds to three.
    section: "5"
    where: {measure: model_size, n: 200}
    left: {strategy: [forward, backward]}
    relation: near
    right: 3
    tolerance: 0.1667
  model_size_settles:
    statement: The standard deviation of the model size is smaller at n = 200 than at n = 50 or 100.
    section: "5"
    where: {measure: model_size_sd, strategy: [forward, backward]}
    left: {n: 200}
    relation: below
    right: {n: [50, 100]}
  bias_is_negligible:
    statement: >-
      At n = 100 and 200, the spline estimators have a negligible bias, below a quarter of their standard error.
    section: "5"
    where: {n: [100, 200], strategy: [forward, backward, full]}
    left: {measure: bias}
    relation: below
    right: {measure: standard_error}
    factor: 0.25
    absolute: true
  small_samples_are_biased:
    statement: At n = 50, the spline estimators have a negative bias.
    section: "5"
    where: {measure: bias, n: 50}
    left: {strategy: [forward, backward, full]}
    relation: below
    right: 0
  interactions_are_rare:
    statement: Fewer than 10% of samples select any interaction.
    section: "5"
    where: {measure: any_added}
    left: {strategy: [forward_interactions, backward_interactions]}
    relation: below
    right: 10
  interactions_are_rare_from_100:
    statement: At n = 100 and 200, fewer than 10% of samples select any interaction.
    narrows: interactions_are_rare
    where: {measure: any_added, n: [100, 200]}
    left: {strategy: [forward_interactions, backward_interactions]}
    relation: below
    right: 10
