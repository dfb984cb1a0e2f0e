format: 1
group: extensions
title: Does the spline BIC select better than SBLL, as we reconstruct it?
paper: James, Xue and Lesser
replicates: 100
batch_size: 50

grid:
  model: [1, 2, 3, 4]
  sigma: [0.1, 0.4]
  n: [50, 100, 200]
# The revised reading of james_simulated, in model 3 and in the spline's penalty.
population: {method: james_model, model: $model, sigma: $sigma, sine_coefficient: 1}
design: {method: srs, n: $n}
response: y

defaults:
  auxiliary: [x1, x2, x3, x4, x5, x6, x7, x8, x9, x10]
  knots: 2
  placement: even
strategies:
  forward: {method: sbll, selection: forward, note: &note SBLL is a reconstruction from a short outline.}
  backward: {method: sbll, selection: backward, note: *note}
  spline_printed: {method: spline, selection: forward}
  spline_revised: {method: spline, selection: forward, extra_parameters: 1}
  spline_revised_backward: {method: spline, selection: backward, extra_parameters: 1}
measures: [correct_selection, standard_error]

assumptions:
  - The pilot spline, the kernel, the bandwidth and the exact criterion are ours, so the quoted cells get no verdict.

labels:
  forward: SBLL, forward
  backward: SBLL, backward
  spline_printed: Spline, printed penalty
  spline_revised: Spline, revised penalty
  spline_revised_backward: Spline, revised penalty, backward
  model: Model
  sigma: σ

tables:
  answer:
    title: Percentage of samples in which SBLL finds the true model (Table 1 quotes its cells from Wang and Wang)
    published: ../../resources/published/james/table_1_sbll.csv
    evidence: stand_in
    label_columns: 3
    where: {measure: correct_selection}
claims:
  revised_bic_is_better:
    statement: At n = 50 and searching forward, the spline BIC with the revised penalty finds the true model more often than SBLL.
    where: {measure: correct_selection, n: 50}
    left: {strategy: spline_revised}
    relation: above
    right: {strategy: forward}
    average: [model, sigma]
  printed_bic_is_better:
    statement: At n = 50 and searching forward, the spline BIC as printed finds the true model more often than SBLL.
    where: {measure: correct_selection, n: 50}
    left: {strategy: spline_printed}
    relation: above
    right: {strategy: forward}
    average: [model, sigma]
  revised_bic_is_better_backward:
    statement: At n = 50 and searching backward, the spline BIC with the revised penalty finds the true model more often than SBLL.
    where: {measure: correct_selection, n: 50}
    left: {strategy: spline_revised_backward}
    relation: above
    right: {strategy: backward}
    average: [model, sigma]
