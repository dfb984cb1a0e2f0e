format: 1
title: Spline estimators chosen by BIC, on four simulated populations
paper: James, Xue and Lesser
replicates: 1000

parameters:
  sine_coefficient: 2
  extra_parameters: 0
readings:
  revised:
    reason: >-
      Model 3 has sin(...) in place of the printed 2 sin(...), and the BIC charges J + p + 1 parameters for a
      variable in place of the printed J + p.
    parameters: {sine_coefficient: 1, extra_parameters: 1}

grid:
  model:
    1: {method: james_model, model: 1, sigma: $sigma}
    2: {method: james_model, model: 2, sigma: $sigma}
    3: {method: james_model, model: 3, sigma: $sigma, sine_coefficient: $sine_coefficient}
    4: {method: james_model, model: 4, sigma: $sigma}
  sigma: [0.1, 0.4]
  n: [50, 100, 200]
  spline:
    linear: {degree: 1, knots: 2}
    quadratic: {degree: 2, knots: 1}

population: $model
further_populations: {count: 10, replicates: 500}
design: {method: srs, n: $n}
response: y

defaults:
  auxiliary: [x1, x2, x3, x4, x5, x6, x7, x8, x9, x10]
  degree: $spline.degree
  knots: $spline.knots
  placement: even
strategies:
  forward: {method: spline, selection: forward, extra_parameters: $extra_parameters}
  backward: {method: spline, selection: backward, extra_parameters: $extra_parameters}
  oracle: {method: spline, selection: oracle}
  full: {method: spline}
  ht: {method: horvitz_thompson}
  backward_path:
    method: spline_backward_path
    where: {model: 4, sigma: 0.4, n: 200, spline: linear}
measures: [bias, standard_error, variance, mse, coverage, correct_selection]

assumptions:
  - The paper's populations are not published, so each is drawn again from its model.
  - Knots divide each variable's range in the population evenly. That range is (0, 1) to about 0.001.
  - A search stops at the first step that does not lower the BIC.
  - Figure 1 uses linear splines; the paper does not say which.
findings:
  - The printed model 3 cannot give the printed Horvitz-Thompson errors; a sine with coefficient 1 does.
  - The printed penalty selects too many variables at n = 50; one more parameter per variable fits Table 1.

tables:
  table_1:
    title: Percentage of samples in which exactly the true variables are selected
    published: ../../resources/published/james/table_1.csv
    published_replicates: 100
    label_columns: 3
    where: {measure: correct_selection}
    labels:
      Linear: {spline: linear}
      Quadratic: {spline: quadratic}
  table_2:
    title: Bias and standard error of the estimated total, with linear splines
    published: ../../resources/published/james/table_2.csv
    label_columns: 3
    where: {spline: linear}
    labels:
      SE: {measure: standard_error}

figures:
  figure_1:
    caption: >-
      The estimated total along the whole backward path (model 4, sigma = 0.4, n = 200, linear splines).
      The true model has five variables.
    where: {strategy: backward_path, measure: [bias, variance, mse]}
    x: item
    x_label: Variables in the model
    panels: [measure]
    columns: 3
    lines: true
    log: [variance, mse]
    y_labels: {bias: Bias (units of y), variance: Variance (log scale), mse: Mean squared error (log scale)}

claims:
  selection_improves_with_n:
    statement: The true model is selected more often at n = 200 than at n = 50.
    where: {measure: correct_selection, strategy: [forward, backward]}
    left: {n: 200}
    relation: above
    right: {n: 50}
    average: [model, sigma]
  selected_matches_oracle:
    statement: At n = 100 and 200, the selected model's standard error is within 5% of the oracle's.
    where: {measure: standard_error, spline: linear, n: [100, 200]}
    left: {strategy: [forward, backward]}
    relation: near
    right: {strategy: oracle}
    tolerance: 0.05
  selected_beats_full:
    statement: Backward selection has a smaller standard error than the full model.
    where: {measure: standard_error, spline: linear}
    left: {strategy: backward}
    relation: below
    right: {strategy: full}
  selected_beats_ht:
    statement: Selected models have a smaller standard error than the Horvitz-Thompson estimator.
    where: {measure: standard_error, spline: linear}
    left: {strategy: [forward, backward]}
    relation: below
    right: {strategy: ht}
  true_size_is_best:
    statement: Along the backward path, the mean squared error is smallest with five variables.
    where: {measure: mse, strategy: backward_path}
    left: {item: 5}
    relation: below
    right: {item: [0, 1, 2, 3, 4, 6, 7, 8, 9, 10]}
