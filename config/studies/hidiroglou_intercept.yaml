format: 1
title: Regression estimators under Poisson sampling as the intercept grows
question: >-
  How much do estimators that do without the population's size lose as the model's intercept grows?
paper: Hidiroglou, Kim and Nambeu
citation: A note on regression estimation with unknown population size. Survey Methodology, 2016.
topic: Regression estimators of a total when the population's size is unknown
answer: [intercept_hurts_sreg, kreg_is_stable, kreg_is_best_without_n]
replicates: 2000
batch_size: 2000

parameters:
  mean_for_half: 0.5
  popt_coefficient: limit
readings:
  revised:
    reason: >-
      k is the rate of the exponential noise in the size measure, so k = 0.5 gives a mean of 2. POPT's approximate
      variance keeps the design weights in its population sums, as it does in Table 4.3.
    parameters: {mean_for_half: 2, popt_coefficient: design_weighted}
alternatives:
  mean_for_half: [0.5, 2]
  popt_coefficient: [limit, design_weighted]

grid:
  k: {1: 1, 0.5: $mean_for_half}
  intercept: [3, 5, 10]
population: {method: hidiroglou_model, intercept: $intercept, noise_mean: $k}
further_populations: {count: 10, replicates: 1000}
design: {method: poisson, n: 50, size: z}
response: y

defaults: {auxiliary: [x], approximate_variance: true, population_coefficient: $popt_coefficient}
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
  - The paper's populations are not published, so each is drawn again from its model.
  - Where a unit's measure of size would be zero or negative, we draw its exponential noise again. The paper does not say what it did.
  - To follow the paper's description, POPT's approximate variance uses the value that its regression coefficient tends to in large samples.
causes:
  mean_for_half:
    title: we take the population's parameter k as the rate of an exponential noise, where the paper calls it the mean
    reason: >-
      Section 4.3 adds exponential noise to the measure of each unit's size, and calls its mean k. Table 4.5, for k = 0.5,
      fits a rate of 0.5, which is a mean of 2.
    question: Was k used as the rate of the exponential distribution?
  popt_coefficient:
    title: we keep the design weights in the variance formula of one estimator, POPT
    reason: >-
      POPT is the paper's pseudo-optimal estimator. Under Poisson sampling it is the optimal estimator, as section 3 says, so
      the two should have the same approximate variance. The paper prints different values, such as 0.98 for POPT3 and 0.60 for OPT3 in Table 4.4. We get
      the printed values if we keep the design weights in the population sums of POPT's regression coefficient.
    question: Were the design weights kept in the population sums for POPT's approximate variance?

labels:
  intercept: Intercept
  mean_for_half: Mean of the noise where k is 0.5
  popt_coefficient: POPT's coefficient
  limit: the sample coefficient's limit
  design_weighted: with the design weights

tables:
  table_4_4:
    title: Relative bias (RB, %), and MSE (RE) and approximate variance (AR) relative to GREG2, for k = 1
    published: ../../resources/published/hidiroglou/table_4_4.csv
    label_columns: 2
    where: {k: 1}
    labels: &measures
      RB: {measure: relative_bias}
      RE: {measure: relative_mse}
      AR: {measure: relative_approximate_variance}
  table_4_5:
    title: Relative bias (RB, %), and MSE (RE) and approximate variance (AR) relative to GREG2, for k = 0.5
    published: ../../resources/published/hidiroglou/table_4_5.csv
    label_columns: 2
    where: {k: 0.5}
    labels: *measures

figures:
  efficiency:
    caption: Mean squared error relative to GREG2 as the intercept grows. Only OPT3 uses the population size.
    where: {measure: relative_mse, strategy: [OPT3, SREG1, OPT1, KREG2]}
    x: intercept
    x_label: Intercept
    series: [strategy]
    panels: [reading, k]
    lines: true
    log: [relative_mse]
    y_labels: {relative_mse: MSE over GREG2's (log scale)}

claims:
  nearly_unbiased:
    statement: Every estimator's relative bias is below 1%.
    section: "4.4"
    where: {measure: relative_bias}
    left: {strategy: [GREG2, OPT2, OPT3, POPT3, SREG1, OPT1, KREG2, KOPT2, POPT2]}
    relation: below
    right: 1
    absolute: true
  both_optimal_beat_greg:
    statement: OPT2 and OPT3 have a smaller MSE than GREG2.
    section: "4.4"
    where: {measure: relative_mse}
    left: {strategy: [OPT2, OPT3]}
    relation: below
    right: {strategy: GREG2}
  optimal_beats_greg:
    statement: OPT3 has a smaller MSE than GREG2.
    narrows: both_optimal_beat_greg
    where: {measure: relative_mse}
    left: {strategy: OPT3}
    relation: below
    right: {strategy: GREG2}
  probability_helps:
    statement: OPT3, which adds the inclusion probability, beats OPT2 in MSE and in approximate variance.
    section: "4.4"
    where: {measure: [relative_mse, relative_approximate_variance]}
    left: {strategy: OPT3}
    relation: below
    right: {strategy: OPT2}
  intercept_shrinks_the_gain:
    statement: OPT3's gain over GREG2 is smaller with the intercept 10 than with 3.
    section: "4.4"
    where: {measure: [relative_mse, relative_approximate_variance], strategy: OPT3}
    left: {intercept: 10}
    relation: above
    right: {intercept: 3}
  smaller_k_hurts_optimal:
    statement: OPT2 and OPT3 are less efficient with k = 0.5 than with k = 1.
    section: "4.4"
    where: {measure: relative_mse, strategy: [OPT2, OPT3]}
    left: {k: 0.5}
    relation: above
    right: {k: 1}
  smaller_k_is_worse:
    statement: On average over the intercepts, OPT3 and KREG2 are less efficient with k = 0.5 than with k = 1.
    narrows: smaller_k_hurts_optimal
    where: {measure: relative_mse, strategy: [OPT3, KREG2]}
    left: {k: 0.5}
    relation: above
    right: {k: 1}
    average: [intercept]
  smaller_k_hurts_without_n:
    statement: SREG1, OPT1 and KREG2 are also less efficient with k = 0.5 than with k = 1.
    section: "4.4"
    where: {measure: relative_mse, strategy: [SREG1, OPT1, KREG2]}
    left: {k: 0.5}
    relation: above
    right: {k: 1}
  kreg_is_best_without_n:
    statement: With N unknown, KREG2 has a smaller MSE than SREG1 and OPT1.
    section: "4.4"
    where: {measure: relative_mse}
    left: {strategy: KREG2}
    relation: below
    right: {strategy: [SREG1, OPT1]}
  sreg_is_worst:
    statement: SREG1 has the largest MSE.
    section: "4.4"
    where: {measure: relative_mse}
    left: {strategy: SREG1}
    relation: above
    right: {strategy: [GREG2, OPT2, OPT3, OPT1, KREG2]}
  kreg_is_stable:
    statement: As the intercept goes from 3 to 10, KREG2's relative MSE grows by a smaller factor than SREG1's and OPT1's.
    section: "4.4"
    where: {measure: relative_mse, intercept: 10}
    over: {intercept: 3}
    left: {strategy: KREG2}
    relation: below
    right: {strategy: [SREG1, OPT1]}
  kreg_is_constant:
    statement: More strictly, KREG2's relative MSE with the intercept 10 is within a quarter of that with 3.
    where: {measure: relative_mse, strategy: KREG2}
    left: {intercept: 10}
    relation: near
    right: {intercept: 3}
    tolerance: 0.25
  intercept_hurts_sreg:
    statement: SREG1 and OPT1 lose efficiency as the intercept grows.
    section: "4.4"
    where: {measure: relative_mse, strategy: [SREG1, OPT1]}
    left: {intercept: 10}
    relation: above
    right: {intercept: [3, 5]}
