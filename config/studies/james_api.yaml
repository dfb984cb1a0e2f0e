format: 1
title: Spline estimators chosen by BIC, on California's schools
paper: James, Xue and Lesser
replicates: 1000

parameters:
  knots: null # the rule of section 2.2
  placement: even
readings:
  revised:
    reason: >-
      The paper gives no knots for this study. As printed, their number follows its section 2.2 and they are
      evenly spaced, as in its simulation. Here both degrees have two, at the population's terciles.
    parameters: {knots: 2, placement: quantile}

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
  knots: $knots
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
  - hsg.col is the sum of apipop's hsg and some.col.
  - A search stops at the first step that does not lower the BIC.
  - An interaction is a spline in the product of two variables (a reconstruction).
findings:
  - The knots are not stated, and evenly spaced ones give far larger errors than it prints.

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
    where: {measure: standard_error}
    left: {strategy: [forward, backward]}
    relation: below
    right: {strategy: [full, ht]}
  three_main_variables:
    statement: At n = 200, enroll, meals and grd.sch are selected most often.
    where: {measure: selected, n: 200, strategy: [forward, backward]}
    left: {item: [enroll, meals, grd.sch]}
    relation: above
    right: {item: [cds, dnum, eng.ll, mobil, col.grd, hsg.col]}
  noise_is_left_out:
    statement: At n = 200, the identifiers cds and dnum are each selected in fewer than 5% of samples.
    where: {measure: selected, n: 200, strategy: [forward, backward]}
    left: {item: [cds, dnum]}
    relation: below
    right: 5
  forward_is_smaller:
    statement: At n = 50, forward selection keeps fewer variables than backward selection.
    where: {measure: model_size, n: 50}
    left: {strategy: forward}
    relation: below
    right: {strategy: backward}
  interactions_are_rare:
    statement: Fewer than 10% of samples select any interaction.
    where: {measure: any_added}
    left: {strategy: [forward_interactions, backward_interactions]}
    relation: below
    right: 10
