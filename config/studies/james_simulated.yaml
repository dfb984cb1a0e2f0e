format: 1
title: Spline estimators chosen by BIC, on four simulated populations
question: >-
  Does BIC find the variables that matter, and is the spline estimator then as precise as if they were known?
paper: James, Xue and Lesser
citation: >-
  Information criterion for nonparametric model-assisted survey estimators. Journal of Survey Statistics and Methodology, 2019.
topic: Choosing the variables of a spline regression estimator by an information criterion (BIC)
order: 1
answer: [selection_improves_with_n, selected_is_like_oracle, selected_mostly_beats_full]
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
alternatives:
  sine_coefficient: [2, 1]
  extra_parameters: [0, 1]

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
causes:
  sine_coefficient:
    title: the sine term of one population model is halved
    reason: >-
      Section 4 prints model 3 with the term 2 sin(…). The standard errors of the Horvitz-Thompson estimator in Table 2 depend
      on nothing but the population, and they fit sin(…) without the 2.
    question: Was model 3 generated without the factor 2 before its sine?
  extra_parameters:
    title: the criterion counts one more parameter for each variable
    reason: >-
      Section 3 charges J + p parameters for each variable, where J is the number of knots and p the spline's degree. That
      selects too many variables at n = 50. The printed Table 1 fits J + p + 1 better.
    question: Did the BIC in the simulation count J + p + 1 parameters for each variable?

labels:
  forward: Forward
  backward: Backward
  full: Full model
  extra_parameters: Extra parameters charged
  oracle: True model
  backward_path: Backward path
  model: Model
  sigma: σ
  spline: Spline
  linear: Linear
  quadratic: Quadratic
  sine_coefficient: Coefficient of the sine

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
  scenarios:
    caption: The standard error of the estimated total in every scenario, with linear splines.
    method: nested_loop
    measure: standard_error
    where: {spline: linear, strategy: [forward, backward, oracle, full, ht]}
    log: true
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
  selection_always_improves:
    statement: For every model and noise level, the true model is selected more often at n = 200 than at n = 50.
    section: "4"
    where: {measure: correct_selection, strategy: [forward, backward]}
    left: {n: 200}
    relation: above
    right: {n: 50}
  selection_improves_with_n:
    statement: On average over models and noise levels, the true model is selected more often at n = 200 than at n = 50.
    narrows: selection_always_improves
    where: {measure: correct_selection, strategy: [forward, backward]}
    left: {n: 200}
    relation: above
    right: {n: 50}
    average: [model, sigma]
  selection_reaches_100:
    statement: >-
      The share of samples that select the true model rises to 100%. We ask for over 97% at n = 200, since Table 1 has
      98.
    section: "4"
    where: {measure: correct_selection, n: 200}
    left: {strategy: [forward, backward]}
    relation: above
    right: 97
  beats_sbll:
    statement: >-
      The true model is selected more often than the 91% that Table 1 quotes for the rival method SBLL, on average over all cells.
    section: "4"
    where: {measure: correct_selection}
    left: {strategy: [forward, backward]}
    relation: above
    right: 91.06
    right_error: 0.55
    average: [model, sigma, n]
  beats_sbll_forward:
    statement: At n = 50, forward selection finds the true model more often than the rival method SBLL, whose quoted average is 77.6%.
    section: "1 and 4"
    where: {measure: correct_selection, n: 50}
    left: {strategy: forward}
    relation: above
    right: 77.625
    right_error: 1.45
    average: [model, sigma]
  beats_sbll_backward:
    statement: At n = 50, backward selection finds the true model more often than the rival method SBLL, whose quoted average is 78.0%.
    section: "1 and 4"
    where: {measure: correct_selection, n: 50}
    left: {strategy: backward}
    relation: above
    right: 78
    right_error: 1.45
    average: [model, sigma]
  degree_leaves_selection_alone:
    statement: Quadratic splines find the true model about as often as linear ones, within a tenth.
    section: "4"
    where: {measure: correct_selection, strategy: [forward, backward]}
    left: {spline: quadratic}
    relation: near
    right: {spline: linear}
    tolerance: 0.1
  degree_leaves_errors_alone:
    statement: Quadratic splines give about the standard errors of linear ones, within a quarter.
    section: "4"
    where: {measure: standard_error, strategy: [forward, backward]}
    left: {spline: quadratic}
    relation: near
    right: {spline: linear}
    tolerance: 0.25
  errors_fall_with_n:
    statement: Every standard error is smaller at n = 200 than at n = 50 or 100.
    section: "4"
    where: {measure: standard_error, spline: linear, strategy: &five [forward, backward, oracle, full, ht]}
    left: {n: 200}
    relation: below
    right: {n: [50, 100]}
  biases_fall_with_n:
    statement: Every bias is smaller at n = 200 than at n = 50.
    section: "4"
    where: {measure: bias, spline: linear, strategy: *five}
    left: {n: 200}
    relation: below
    right: {n: 50}
    absolute: true
  selected_is_like_oracle:
    statement: In most comparisons, the selected model's standard error is within 5% of the oracle's.
    section: "4"
    where: {measure: standard_error, spline: linear}
    left: {strategy: [forward, backward]}
    relation: near
    right: {strategy: oracle}
    tolerance: 0.05
    true_of: most
  selected_matches_oracle:
    statement: At n = 100 and 200, the selected model's standard error is always within 5% of the oracle's.
    narrows: selected_is_like_oracle
    where: {measure: standard_error, spline: linear, n: [100, 200]}
    left: {strategy: [forward, backward]}
    relation: near
    right: {strategy: oracle}
    tolerance: 0.05
  selected_mostly_beats_full:
    statement: In most comparisons, the selected model has a smaller standard error than the full model.
    section: "4"
    where: {measure: standard_error, spline: linear}
    left: {strategy: [forward, backward]}
    relation: below
    right: {strategy: full}
    true_of: most
  selected_beats_full:
    statement: Backward selection always has a smaller standard error than the full model.
    narrows: selected_mostly_beats_full
    where: {measure: standard_error, spline: linear}
    left: {strategy: backward}
    relation: below
    right: {strategy: full}
  forward_beats_full:
    statement: Forward selection always has a smaller standard error than the full model, also at n = 50.
    where: {measure: standard_error, spline: linear}
    left: {strategy: forward}
    relation: below
    right: {strategy: full}
  gain_over_full:
    statement: At n = 50, selection can cut the full model's standard error by more than 30%.
    section: "4"
    where: {measure: standard_error, spline: linear, n: 50}
    left: {strategy: [forward, backward]}
    relation: below
    right: {strategy: full}
    factor: 0.7
    true_of: some
  selected_beats_ht:
    statement: >-
      In models 1 to 3, the selected model has a much lower variance than the Horvitz-Thompson estimator, below half.
    section: "4"
    where: {measure: variance, spline: linear, model: [1, 2, 3]}
    left: {strategy: [forward, backward]}
    relation: below
    right: {strategy: ht}
    factor: 0.5
  gain_over_ht:
    statement: >-
      At n = 200, selection cuts the Horvitz-Thompson standard error by 71%, within 5 points. The paper names no
      model; only model 4 with sigma = 0.4 has that figure in its Table 2.
    section: "4"
    where: {measure: standard_error, spline: linear, n: 200, model: 4, sigma: 0.4}
    left: {strategy: [forward, backward]}
    relation: near
    right: {strategy: ht}
    factor: 0.29
    tolerance: 0.05
  true_size_is_best:
    statement: Along the backward path, the mean squared error is smallest with five variables.
    section: "4"
    where: {measure: mse, strategy: backward_path}
    left: {item: 5}
    relation: below
    right: {item: [0, 1, 2, 3, 4, 6, 7, 8, 9, 10]}
  path_moves_variance_not_bias:
    statement: >-
      Along that path it is the variance that matters, since each bias is below a quarter of the standard error.
    section: "4"
    where: {strategy: backward_path}
    left: {measure: bias}
    relation: below
    right: {measure: standard_error}
    factor: 0.25
    absolute: true
