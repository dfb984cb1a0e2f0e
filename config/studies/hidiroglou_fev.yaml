format: 1
title: Regression estimators for known and unknown N, on children's lung data
question: >-
  Which regression estimator of a total is best under unequal probabilities, when the population's size is known and
  when it is not?
paper: Hidiroglou, Kim and Nambeu
citation: A note on regression estimation with unknown population size. Survey Methodology, 2016.
topic: Regression estimators of a total when the population's size is unknown
answer: [popt_beats_greg, popt_is_most_reliable, sreg_is_far_worse, kreg_is_best]
replicates: 2000
batch_size: 2000

parameters:
  popt_coefficient: limit
readings:
  revised:
    reason: >-
      POPT's approximate variance takes its coefficient from the sample formula summed over the population,
      design weights and all.
    parameters: {popt_coefficient: design_weighted}
alternatives:
  popt_coefficient: [limit, design_weighted]
robustness: {draws: 10} # of the stand-in, where the original is absent

grid:
  design: [midzuno, sampford, poisson]
population: {method: fev}
design: {method: $design, n: 50, size: fev}
response: height

defaults: {auxiliary: [age], approximate_variance: true, population_coefficient: $popt_coefficient}
strategies:
  GREG2: {method: greg}
  OPT2: {method: opt}
  OPT3: {method: kopt, intercept: true}
  POPT3: {method: popt, intercept: true}
  SREG1: {method: sreg}
  OPT1: {method: opt, intercept: false}
  KREG2: {method: kreg}
  KOPT2: {method: kopt}
  POPT2: {method: popt}
reference: GREG2
measures: [relative_bias, relative_mse, relative_approximate_variance, coverage]

assumptions:
  - The regressor is age, and the inclusion probabilities follow lung volume (FEV), as section 4.1 says, although Table 4.1 gives the regressor the symbol of FEV.
  - To follow the paper's description, POPT's approximate variance uses the value that its regression coefficient tends to in large samples.
causes:
  popt_coefficient:
    title: we keep the design weights in the variance formula of one estimator, POPT
    reason: >-
      POPT is the paper's pseudo-optimal estimator. Under Poisson sampling it is the optimal estimator, as section 3 says, so
      the two should have the same approximate variance. The paper prints different values, such as 15.73 for POPT2 and 14.39 for KOPT2 in Table 4.3. We get
      the printed values if we keep the design weights in the population sums of POPT's regression coefficient.
    question: Were the design weights kept in the population sums for POPT's approximate variance?

labels:
  fev: lung volume (FEV)
  popt_coefficient: POPT's coefficient
  limit: the sample coefficient's limit
  design_weighted: with the design weights

tables:
  table_4_2:
    title: The population's height (inches), age (years) and FEV (litres)
    published: ../../resources/published/hidiroglou/table_4_2.csv
    computed: {method: describe_population, variables: [height, age, fev]}
  table_4_3:
    title: Relative bias (RB, %), and MSE (RE) and approximate variance (AR) relative to GREG2
    published: ../../resources/published/hidiroglou/table_4_3.csv
    label_columns: 2
    labels:
      RB: {measure: relative_bias}
      RE: {measure: relative_mse}
      AR: {measure: relative_approximate_variance}

figures:
  efficiency:
    caption: Mean squared error relative to GREG2. The first four estimators use the population's size, and the others do not.
    where: {measure: relative_mse}
    x: strategy
    panels: [design]
    columns: 3
    log: [relative_mse]
    y_labels: {relative_mse: MSE over GREG2's (log scale)}
  figure_4_1:
    caption: Height, the response, against age, the auxiliary variable.
    method: population_scatter
    across: age
    up: height
    x_label: Age (years)
    y_label: Height (inches)
  figure_4_2:
    caption: Under Midzuno sampling, the optimal estimator has rare, wild values and the pseudo-optimal has none.
    method: replicate_scatter
    where: {design: midzuno}
    strategies: [OPT2, POPT3]
    y_label: Estimated total height (inches)

claims:
  nearly_unbiased:
    statement: Every estimator's relative bias is below 1%.
    section: "4.2"
    where: {measure: relative_bias}
    left: {strategy: [GREG2, OPT2, OPT3, POPT3, SREG1, OPT1, KREG2, KOPT2, POPT2]}
    relation: below
    right: 1
    absolute: true
  popt_is_most_reliable:
    statement: With N known, POPT3 has a smaller MSE than GREG2 and OPT2 under every design.
    section: "4.2"
    where: {measure: relative_mse}
    left: {strategy: POPT3}
    relation: below
    right: {strategy: [GREG2, OPT2]}
  popt_beats_greg:
    statement: With N known, POPT3 has a smaller MSE than GREG2 under every design.
    narrows: popt_is_most_reliable
    where: {measure: relative_mse}
    left: {strategy: POPT3}
    relation: below
    right: {strategy: GREG2}
  popt_is_nearly_optimal:
    statement: Under the fixed-size designs, POPT3's approximate variance is within 5% of OPT2's.
    section: "4.2"
    where: {measure: relative_approximate_variance, design: [midzuno, sampford]}
    left: {strategy: POPT3}
    relation: near
    right: {strategy: OPT2}
    tolerance: 0.05
  opt_is_unstable:
    statement: Under Midzuno sampling, OPT2's MSE is more than twice what its approximate variance suggests.
    section: "4.2"
    where: {design: midzuno, strategy: OPT2}
    left: {measure: relative_mse}
    relation: above
    right: {measure: relative_approximate_variance}
    factor: 2
  popt_is_stable:
    statement: Under Midzuno sampling, POPT3's MSE is within a quarter of what its approximate variance suggests.
    section: "4.2"
    where: {design: midzuno, strategy: POPT3}
    left: {measure: relative_mse}
    relation: near
    right: {measure: relative_approximate_variance}
    tolerance: 0.25
  probability_helps_under_poisson:
    statement: Under Poisson sampling, adding the inclusion probability improves the optimal estimator.
    section: "4.2"
    where: {design: poisson, measure: relative_mse}
    left: {strategy: OPT3}
    relation: below
    right: {strategy: OPT2}
  sreg_is_like_greg:
    statement: Under Midzuno sampling, SREG1's approximate variance is within a quarter of GREG2's.
    section: "4.2"
    where: {design: midzuno, measure: relative_approximate_variance}
    left: {strategy: SREG1}
    relation: near
    right: {strategy: GREG2}
    tolerance: 0.25
  sreg_is_worst_with_n:
    statement: Under the other designs, SREG1 has more than twice the approximate variance of the estimators that use N.
    section: "4.2"
    where: {design: [sampford, poisson], measure: relative_approximate_variance}
    left: {strategy: SREG1}
    relation: above
    right: {strategy: [GREG2, OPT2, POPT3]}
    factor: 2
  kreg_is_like_its_kin:
    statement: KREG2's MSE is within 5% of KOPT2's and POPT2's.
    section: "4.2"
    where: {measure: relative_mse}
    left: {strategy: KREG2}
    relation: near
    right: {strategy: [KOPT2, POPT2]}
    tolerance: 0.05
  alike_under_midzuno:
    statement: Under Midzuno sampling, SREG1 and OPT1 are within 5% of KREG2, in MSE and in approximate variance.
    section: "4.2"
    where: {design: midzuno, measure: [relative_mse, relative_approximate_variance]}
    left: {strategy: [SREG1, OPT1]}
    relation: near
    right: {strategy: KREG2}
    tolerance: 0.05
  sreg_is_worst_without_n:
    statement: Under Sampford and Poisson sampling, OPT1, KREG2 and POPT2 have a smaller MSE than SREG1.
    section: "4.2"
    where: {design: [sampford, poisson], measure: relative_mse}
    left: {strategy: [OPT1, KREG2, POPT2]}
    relation: below
    right: {strategy: SREG1}
  sreg_is_far_worse:
    statement: Under Poisson sampling, SREG1's MSE is at least ten times that of KREG2 and POPT2.
    section: "4.2"
    where: {design: poisson, measure: relative_mse}
    left: {strategy: SREG1}
    relation: above
    right: {strategy: [KREG2, POPT2]}
    factor: 10
  kreg_beats_opt1:
    statement: Under Poisson sampling, KREG2 has a smaller MSE than OPT1.
    section: "4.2"
    where: {design: poisson, measure: relative_mse}
    left: {strategy: KREG2}
    relation: below
    right: {strategy: OPT1}
  optimal_is_most_efficient:
    statement: With N known, the optimal estimator has a smaller approximate variance than GREG2 under every design.
    section: "5"
    where: {measure: relative_approximate_variance}
    left: {strategy: [OPT2, OPT3]}
    relation: below
    right: {strategy: GREG2}
  kreg_is_best:
    statement: With N unknown, KREG2 has a smaller MSE than SREG1 and OPT1 under every design.
    section: "5"
    where: {measure: relative_mse}
    left: {strategy: KREG2}
    relation: below
    right: {strategy: [SREG1, OPT1]}
