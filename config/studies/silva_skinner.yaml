format: 1
title: Variable selection for the regression estimator, on synthetic data like the Limeira records
question: >-
  Does choosing the auxiliary variables from the sample give a better regression estimator than using all of them?
paper: Silva and Skinner
citation: Variable selection for regression estimation in finite populations. Survey Methodology, 1997.
topic: Choosing the auxiliary variables of a regression estimator from the sample itself
answer: [selection_beats_fixed_subsets, selection_adds_bias, coverage_is_poor]
replicates: 1000
robustness: {draws: 10}

grid:
  auxiliaries:
    five: {all: &five [x1, x2, x3, x4, x11], fixed: [x1, x4, x11]}
    ten: {all: &ten [x1, x2, x3, x4, x5, x6, x7, x8, x9, x10], fixed: [x1, x2, x5, x8, x10]}
population: {method: limeira_stand_in, correlations: &table_3 ../../resources/published/silva_skinner/table_3.csv}
design: {method: srs, n: 100}
response: y
quantity: mean

defaults: {auxiliary: $auxiliaries.all}
strategies:
  SM: {method: horvitz_thompson}
  Fs: {method: subset, search: forward, mse_estimator: v_s}
  Fd: {method: subset, search: forward, mse_estimator: v_d}
  Fg: {method: subset, search: forward, mse_estimator: v_g}
  Bs: {method: subset, search: best, mse_estimator: v_s}
  Bd: {method: subset, search: best, mse_estimator: v_d}
  Bg: {method: subset, search: best, mse_estimator: v_g}
  FI: {method: subset, auxiliary: $auxiliaries.fixed}
  SS: {method: subset}
  FR: {method: subset, search: f_test, entry_level: 0.5}
  CN: &cn {method: condition_number, limit: 1000, keep_intercept: false, note: CN's stopping rule is a reconstruction.}
  RI: {method: ridge, note: RI's variance estimator is a reconstruction.}
  SSd: {method: subset, mse_estimator: v_d}
  CNi: {<<: *cn, keep_intercept: true}
  CNr: {method: condition_number, matrix: correlations, limit: 100}
  nested: {method: nested_subsets, where: {auxiliaries: ten}}
reference: SM
measures:
  [bias, mse, mean_variance_estimate, efficiency, coverage, model_size, selected, dropped_first,
   g_cv2, g_cv2_median, g_cv2_upper_quartile, g_cv2_max, approximate_variance, normal_variance,
   relative_bias, mse_estimate_bias]

assumptions:
  - "The paper has three variance estimates: a simple one (equation 6), one corrected for leverage (7), and one with g-weights (8)."
  - The paper's census records from Limeira are not public. Our synthetic population has their correlations, mean and variance, but the shapes of its distributions are invented.
  - The strategy CN drops variables while the condition number is at least the limit and a column is left. Step 4 in section 4 lets it drop the intercept too.
  - The ridge estimator's variance estimate is the leverage-corrected one with the ridge weights, plus the squared bias that the calibration error implies.
  - A unit with leverage 1 adds nothing to the leverage-corrected variance.
findings:
  - >-
    Our synthetic population does not give the printed results even for the strategies that select no variables,
    so it cannot tell us whether the other results are right.
  - The last step of the condition-number algorithm in section 4 is garbled in our copy, and the ridge estimator's variance estimate is cited but not given.

labels:
  SM: Sample mean (SM)
  Fs: Forward, simple variance (Fs)
  Fd: Forward, leverage variance (Fd)
  Fg: Forward, g-weighted variance (Fg)
  Bs: Best subset, simple variance (Bs)
  Bd: Best subset, leverage variance (Bd)
  Bg: Best subset, g-weighted variance (Bg)
  FI: Fixed subset (FI)
  SS: All variables (SS)
  FR: Forward, F test (FR)
  CN: Condition number (CN)
  RI: Ridge (RI)
  SSd: SS, leverage variance
  CNi: CN, intercept kept
  CNr: CN, on correlations
  nested: Growing subsets
  auxiliaries: Auxiliaries
  five: Five auxiliaries
  ten: Ten auxiliaries
  approximate_variance: First-order approximation
  normal_variance: Equation (5)
  y: income

tables:
  table_1:
    title: The strategies for the mean, with five auxiliaries (efficiency and coverage in %)
    published: &table_1 ../../resources/published/silva_skinner/table_1.csv
    where: {auxiliaries: five}
    labels: &labels
      AVMSE: {measure: mean_variance_estimate}
  table_2:
    title: The strategies for the mean, with ten auxiliaries (efficiency and coverage in %)
    published: &table_2 ../../resources/published/silva_skinner/table_2.csv
    where: {auxiliaries: ten}
    labels: *labels
  table_3:
    title: The population's correlations, to which our synthetic population is fitted
    published: *table_3
    computed: {method: correlations, variables: [y, x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11]}
  quoted_avmse:
    title: The mean of the leverage-corrected variance with all ten auxiliaries, as quoted in section 6
    published: ../../resources/published/silva_skinner/saturated_v_d.csv
    where: {auxiliaries: ten}
    labels: *labels
  g-weights:
    title: The squared coefficient of variation of the g-weights, as quoted in section 6
    published: ../../resources/published/silva_skinner/g_cv2.csv
    where: {strategy: SS}
    labels:
      Median: {measure: g_cv2_median}
      Upper quartile: {measure: g_cv2_upper_quartile}
      Maximum: {measure: g_cv2_max}
  expected_g-weights:
    title: The expected squared coefficient of variation of the g-weights, by equation (5)
    published: ../../resources/published/silva_skinner/expected_g_cv2.csv
    computed: {method: expected_g_cv2, counts: [5, 10]}
    evidence: original
  fixed_subsets:
    title: The fixed subsets (1 = chosen) as the first three and five to enter by forward selection on Table 3
    published: ../../resources/published/silva_skinner/fixed_subsets.csv
    computed:
      method: fixed_subsets
      correlations: *table_3
      sets: {five: *five, ten: *ten}
      sizes: {five: 3, ten: 5}
    evidence: original
  best_size:
    title: The number of the ten auxiliaries at which equation (5) is least, from Table 3
    published: ../../resources/published/silva_skinner/best_size.csv
    computed: {method: best_sizes, correlations: *table_3, sets: {ten: *ten}}
    evidence: original
  efficiencies:
    title: The printed efficiencies, from the printed MSEs
    published: ../../resources/published/silva_skinner/efficiencies.csv
    computed: {method: printed_efficiencies, table_1: *table_1, table_2: *table_2}
    evidence: original
  selection:
    title: Percentage of samples in which each variable is chosen
    where: {measure: selected, strategy: [Fs, Fd, Fg, Bs, Bd, Bg, FI, FR, CN, CNr]}
    rows: [auxiliaries, item]
    columns: [strategy]
    digits: 1

figures:
  strategies:
    caption: Each strategy's mean squared error, beside that of the regression on all variables (SS).
    where: {measure: mse, strategy: [Fs, Fd, Fg, Bs, Bd, Bg, FI, FR, RI]}
    against: {strategy: SS}
    x: strategy
    panels: [auxiliaries]
    y_labels: {mse: MSE above that with all variables (%)}
  figure_1:
    caption: >-
      The mean's simulated MSE for growing subsets of the ten auxiliaries, beside the first-order approximation and
      the paper's equation (5).
    where: {strategy: nested, measure: [mse, approximate_variance, normal_variance]}
    x: item
    x_label: Auxiliary variables, in the population's forward order
    series: [measure]
    lines: true
    y_labels: {mse: Mean squared error (income)²}
  g-weights:
    caption: The variation of the g-weights when all auxiliaries are used. It is what estimating the slopes costs.
    method: g_cv2_distribution
    strategy: SS
  selection:
    caption: How often each auxiliary variable is chosen, by strategy.
    where: {measure: selected, strategy: [Fs, Fd, Fg, FR, CN]}
    x: item
    x_label: Auxiliary variable
    series: [strategy]
    panels: [auxiliaries]
    y_labels: {selected: Selected (% of samples)}
  intervals:
    caption: The 95% intervals with ten auxiliaries, without and with a choice of variables.
    method: zip
    where: {auxiliaries: ten, strategy: [SM, SS, Fg]}

claims:
  g_weights_vary_five:
    statement: >-
      With five auxiliaries, the median squared CV of the g-weights is within a quarter of equation (5)'s 0.041.
    section: "6"
    where: {measure: g_cv2_median, auxiliaries: five}
    left: {strategy: SS}
    relation: near
    right: 0.041
    tolerance: 0.25
  g_weights_vary_ten:
    statement: With ten auxiliaries, the median squared CV of the g-weights is within a quarter of equation (5)'s 0.087.
    section: "6"
    where: {measure: g_cv2_median, auxiliaries: ten}
    left: {strategy: SS}
    relation: near
    right: 0.087
    tolerance: 0.25
  five_variables_are_best:
    statement: By equation (5), five of the ten auxiliaries give the least variance.
    section: "6"
    where: {auxiliaries: ten, strategy: nested, measure: normal_variance}
    left: {item: 5}
    relation: below
    right: {item: [0, 1, 2, 3, 4, 6, 7, 8, 9, 10]}
  first_order_is_too_small:
    statement: With six or more auxiliaries, the simulated MSE is above the first-order approximation.
    section: "6"
    where: {auxiliaries: ten, strategy: nested, item: &larger [6, 7, 8, 9, 10]}
    left: {measure: mse}
    relation: above
    right: {measure: approximate_variance}
  equation_5_fits:
    statement: With six or more auxiliaries, the simulated MSE is within a tenth of equation (5).
    section: "6"
    where: {auxiliaries: ten, strategy: nested, item: *larger}
    left: {measure: mse}
    relation: near
    right: {measure: normal_variance}
    tolerance: 0.1
  regression_beats_the_mean:
    statement: Every regression strategy but CN has a smaller MSE than the sample mean.
    section: "6"
    where: {measure: mse}
    left: {strategy: [Fs, Fd, Fg, Bs, Bd, Bg, FI, SS, FR, RI]}
    relation: below
    right: {strategy: SM}
  bias_is_negligible:
    statement: With five auxiliaries, every relative bias but RI's is below 1%.
    section: "6"
    where: {measure: relative_bias, auxiliaries: five}
    left: {strategy: [Fs, Fd, Fg, Bs, Bd, Bg, FI, SS, FR, CN]}
    relation: below
    right: 1
    absolute: true
  forward_matches_best_s:
    statement: With the simple variance, forward selection's MSE is within 5% of best subsets'.
    section: "6 and 7"
    where: {measure: mse}
    left: {strategy: Fs}
    relation: near
    right: {strategy: Bs}
    tolerance: 0.05
  forward_matches_best_d:
    statement: With the leverage-corrected variance, forward selection's MSE is within 5% of best subsets'.
    section: "6 and 7"
    where: {measure: mse}
    left: {strategy: Fd}
    relation: near
    right: {strategy: Bd}
    tolerance: 0.05
  forward_matches_best_g:
    statement: With the g-weighted variance, forward selection's MSE is within 5% of best subsets'.
    section: "6 and 7"
    where: {measure: mse}
    left: {strategy: Fg}
    relation: near
    right: {strategy: Bg}
    tolerance: 0.05
  v_d_and_v_g_beat_v_s:
    statement: Selecting by the leverage-corrected or the g-weighted variance gives a smaller MSE than selecting by the simple variance.
    section: "6"
    where: {measure: mse}
    left: {strategy: [Fd, Fg]}
    relation: below
    right: {strategy: Fs}
  v_d_is_like_v_g:
    statement: Selecting by the leverage-corrected and by the g-weighted variance give MSEs within 5% of each other.
    section: "6 and 7"
    where: {measure: mse}
    left: {strategy: Fd}
    relation: near
    right: {strategy: Fg}
    tolerance: 0.05
  selection_beats_fixed_subsets:
    statement: Selecting by the leverage-corrected or the g-weighted variance gives a smaller MSE than either fixed subset, FI or SS.
    section: "6 and 7"
    where: {measure: mse}
    left: {strategy: [Fd, Fg]}
    relation: below
    right: {strategy: [FI, SS]}
  f_test_is_like_fixed_subsets:
    statement: FR's MSE is within a tenth of the fixed subsets'.
    section: "6"
    where: {measure: mse}
    left: {strategy: FR}
    relation: near
    right: {strategy: [FI, SS]}
    tolerance: 0.1
  selection_beats_f_test:
    statement: Selecting by the leverage-corrected or the g-weighted variance gives a smaller MSE than FR.
    section: "6"
    where: {measure: mse}
    left: {strategy: [Fd, Fg]}
    relation: below
    right: {strategy: FR}
  cn_is_worst:
    statement: Condition number reduction has the largest MSE of the regression strategies.
    section: "6"
    where: {measure: mse}
    left: {strategy: CN}
    relation: above
    right: {strategy: &others [Fs, Fd, Fg, Bs, Bd, Bg, FI, SS, FR, RI]}
  cn_is_worst_with_its_intercept:
    statement: Condition number reduction has the largest MSE also if it must keep the intercept.
    where: {measure: mse}
    left: {strategy: CNi}
    relation: above
    right: {strategy: *others}
  cn_drops_proxy_first:
    statement: >-
      With five auxiliaries, condition number reduction drops the proxy income first in (over 99% of) all samples.
    section: "6"
    where: {measure: dropped_first, auxiliaries: five, strategy: CN}
    left: {item: x11}
    relation: above
    right: 99
  correlations_drop_nothing:
    statement: On correlations with a limit of 100, every variable stays in (over 99% of) all samples.
    section: "6"
    where: {measure: selected}
    left: {strategy: CNr}
    relation: above
    right: 99
  ridge_is_worse_than_saturated:
    statement: RI has a larger MSE than SS.
    section: "6"
    where: {measure: mse}
    left: {strategy: RI}
    relation: above
    right: {strategy: SS}
  selection_adds_bias:
    statement: With ten auxiliaries, selecting by the leverage-corrected or the g-weighted variance gives a relative bias above 1%.
    section: "6"
    where: {measure: relative_bias, auxiliaries: ten}
    left: {strategy: [Fd, Fg, Bd, Bg]}
    relation: above
    right: 1
    absolute: true
  fixed_subsets_add_none:
    statement: With ten auxiliaries, FI and SS have a relative bias below 1%.
    section: "6"
    where: {measure: relative_bias, auxiliaries: ten}
    left: {strategy: [FI, SS]}
    relation: below
    right: 1
    absolute: true
  variance_is_too_small:
    statement: With ten auxiliaries, the variance estimate after selection is below the true MSE.
    section: "6 and 7"
    where: {auxiliaries: ten, strategy: [Fs, Fd, Fg, Bs, Bd, Bg]}
    left: {measure: mean_variance_estimate}
    relation: below
    right: {measure: mse}
  selection_makes_it_worse:
    statement: With ten auxiliaries, it falls further short after selection than SS's does without any.
    section: "6"
    where: {measure: mse_estimate_bias, auxiliaries: ten}
    left: {strategy: [Fs, Fd, Fg, Bs, Bd, Bg]}
    relation: below
    right: {strategy: SS}
  selection_makes_v_d_worse:
    statement: >-
      With ten auxiliaries, the leverage-corrected variance falls further short of the MSE after selection than the same estimate does without any.
    where: {measure: mse_estimate_bias, auxiliaries: ten}
    left: {strategy: [Fd, Bd]}
    relation: below
    right: {strategy: SSd}
  v_s_is_too_small:
    statement: With ten auxiliaries, SS's simple variance estimate is below its MSE.
    section: "6"
    where: {measure: mse_estimate_bias, auxiliaries: ten}
    left: {strategy: SS}
    relation: below
    right: 0
  v_d_mends_that:
    statement: With ten auxiliaries, SS's leverage-corrected variance estimate is within a tenth of its MSE.
    section: "6"
    where: {measure: mse_estimate_bias, auxiliaries: ten}
    left: {strategy: SSd}
    relation: below
    right: 10
    absolute: true
  coverage_is_poor:
    statement: After selection, 95% intervals cover in less than 95% of samples.
    section: "6 and 7"
    where: {measure: coverage}
    left: {strategy: [Fs, Fd, Fg, Bs, Bd, Bg]}
    relation: below
    right: 95
  v_d_and_v_g_cover_worse:
    statement: With ten auxiliaries, selecting by the leverage-corrected or the g-weighted variance covers less often than selecting by the simple variance.
    section: "6"
    where: {measure: coverage, auxiliaries: ten}
    left: {strategy: [Fd, Fg]}
    relation: below
    right: {strategy: Fs}
