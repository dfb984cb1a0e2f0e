format: 1
title: Estimating prediction error under a complex design, on synthetic data like South Africa's income survey
question: >-
  Which estimate of a regression's prediction error is best in a weighted cluster sample: cross-validation, and with how
  many folds, or the bootstrap?
paper: Luus, Neethling and de Wet
citation: >-
  Prediction error estimation of the survey-weighted least squares model under complex sampling. Our copy gives no year or journal.
topic: Cross-validation and the bootstrap for the prediction error of a survey-weighted regression
replicates: 100
batch_size: 50
robustness: {draws: 10}

parameters:
  fitting: within_stratum
readings:
  whole_sample:
    reason: >-
      Section 2.2 cross-validates within each stratum, so as printed a fold's model is fitted to its own stratum alone.
      Here a fold leaves all strata at once, and the model is fitted to the rest of the whole sample.
    parameters: {fitting: whole_sample}

# With the real person file, replace this section by the following, with your own column names:
#   population:
#     method: ies_file
#     path: persons.csv
#     columns: {province: PROV, psu: PSU, household: UQNO, area: SETTLE, dwelling: DWELL,
#               age: AGE, gender: GENDER, race: RACE, education: EDU, income: INCOME}
#     education_groups: {17: 5, 18: 5, 25: null, 26: null}
# The paper gives only the 9 strata and the 2,978 PSUs. Every other value here is invented.
population:
  method: ies_stand_in
  provinces: # races: black, coloured, Indian or Asian, white
    Western Cape: {psus: 340, urban: 0.90, races: [0.27, 0.52, 0.01, 0.20]}
    Eastern Cape: {psus: 400, urban: 0.40, races: [0.86, 0.08, 0.005, 0.055]}
    Northern Cape: {psus: 190, urban: 0.75, races: [0.40, 0.48, 0.005, 0.115]}
    Free State: {psus: 250, urban: 0.75, races: [0.86, 0.03, 0.005, 0.105]}
    KwaZulu-Natal: {psus: 620, urban: 0.45, races: [0.84, 0.015, 0.09, 0.055]}
    North West: {psus: 240, urban: 0.40, races: [0.90, 0.02, 0.005, 0.075]}
    Gauteng: {psus: 418, urban: 0.95, races: [0.74, 0.04, 0.03, 0.19]}
    Mpumalanga: {psus: 240, urban: 0.40, races: [0.92, 0.01, 0.005, 0.065]}
    Limpopo: {psus: 280, urban: 0.15, races: [0.97, 0.003, 0.002, 0.025]}
  households_per_psu: 8
  others_per_household: 2.6
  earning: 0.5
  mixing: 0.1
  informal_dwellings: 0.25
  education_shares: # by race, from no education to post-school
    - [0.12, 0.19, 0.07, 0.16, 0.19, 0.19, 0.08]
    - [0.06, 0.15, 0.09, 0.22, 0.20, 0.21, 0.07]
    - [0.02, 0.05, 0.03, 0.11, 0.19, 0.42, 0.18]
    - [0.001, 0.002, 0.002, 0.035, 0.16, 0.44, 0.36]
  log_income: # of thousand rand a year
    base: 1.8
    per_decade_of_age: 0.18
    male: 0.35
    urban: 0.25
    race: [0, 0.15, 0.55, 0.85]
    education: [0, 0.1, 0.2, 0.35, 0.55, 1.0, 1.7]
    psu_sd: 0.3
    household_sd: 0.25
    person_sd: 0.65

design: {method: multistage, strata: province, psu: psu, psu_fraction: 0.5, subunits: 4, household: household}
weighting:
  note: The non-response mechanism and the trimming thresholds are reconstructions.
  nonresponse:
    rate: 0.95
    factors:
      race: {white: 0.65, indian_asian: 0.8}
      area: {urban: 0.9}
      gender: {male: 0.92}
    classes: [province, area]
  household: household
  calibrations:
    design: null
    lin_pp: {distance: linear, persons: &persons [province, gender, race, age_group]}
    lin_ph: {distance: linear, persons: *persons, households: &households [area, dwelling, household_size]}
    rr_pp: {distance: raking, persons: *persons}
    rr_ph: {distance: raking, persons: *persons, households: *households}
  trimming: [none, 4avg, 3.5med, 1.5iqr, hill]

assumptions:
  - We do not have the survey's data, so we invented a population with its strata and its number of primary sampling units.
  - In this population, calibrating to totals of persons alone gives nearly the same estimates as adding totals of households.
  - The paper does not give its non-response mechanism, its four trimming thresholds or its education groups, so those are our reconstructions.
  - For calibration, each respondent carries the shares of the household's eligible members in each category.
findings:
  - >-
    The general formula for the bootstrap weights in section 3.2 has the factor nₕ / (nₕ − 1), where a stratum has nₕ sampled units
    and mₕ are drawn from them. The weights keep their expected sum only with nₕ / mₕ. The paper takes mₕ = nₕ − 1, so its results are not affected.
  - >-
    Section 2.2 cross-validates within each stratum, so we fit each fold's model to that stratum alone. Such a model often has too few
    units to estimate all its coefficients. Several conclusions change if we fit it to the whole sample instead; claims.csv has each verdict both ways.

response: income
defaults:
  fitting: $fitting
  formula: income ~ age + (gender + race_group + education) ** 2
truth: {method: prediction_error}
strategies:
  apparent: {method: apparent_error}
  validation: {method: validation_set}
  k2: {method: k_fold, folds: 2}
  k5: {method: k_fold, folds: 5}
  k10: {method: k_fold, folds: 10}
  k15: {method: k_fold, folds: 15}
  k20: {method: k_fold, folds: 20}
  loo: {method: leave_one_out}
  bootstrap: {method: bootstrap, resamples: 500}
measures:
  [mean_error, median_error, sd_error, true_error, bias_luus, mse_luus, bias_molinaro, mse_molinaro,
   deficient_fits, weight_cv, largest_weight, share_trimmed, share_negative, margin_error]

labels:
  apparent: Apparent error
  validation: Validation set
  k2: 2 folds
  k5: 5 folds
  k10: 10 folds
  k15: 15 folds
  k20: 20 folds
  loo: Leave one out
  design: Design weights
  lin_pp: Linear, persons
  rr_pp: Raking, persons
  lin_ph: Linear, persons and households
  rr_ph: Raking, persons and households
  mse_luus: MSE against the mean true error (Luus)
  mse_molinaro: MSE against each sample's true error (Molinaro)
  psu: the enumeration area

tables:
  true_errors:
    title: Each estimator against the two definitions of the true error, with untrimmed design weights
    computed: {method: true_errors, strategies: &main [k2, k5, k10, k15, k20, loo, bootstrap], weights: design}
  figure_1:
    title: Mean estimated prediction error, with untrimmed weights
    where: {measure: mean_error, trimming: none}
    rows: [strategy]
    columns: [weights]
  figure_2:
    title: Median estimated prediction error, with untrimmed weights
    where: {measure: median_error, trimming: none}
    rows: [strategy]
    columns: [weights]
  figure_3:
    title: Standard deviation of the estimated prediction error, with untrimmed weights
    where: {measure: sd_error, trimming: none}
    rows: [strategy]
    columns: [weights]
  figure_4:
    title: Bias against the mean true error (Luus)
    where: {measure: bias_luus, strategy: *main}
    rows: [weights, trimming]
    columns: [strategy]
  figure_5:
    title: MSE against the mean true error (Luus)
    where: {measure: mse_luus, strategy: *main}
    rows: [weights, trimming]
    columns: [strategy]
  figure_6:
    title: Bias against each sample's true error (Molinaro)
    where: {measure: bias_molinaro, strategy: *main}
    rows: [weights, trimming]
    columns: [strategy]
  figure_7:
    title: MSE against each sample's true error (Molinaro)
    where: {measure: mse_molinaro, strategy: *main}
    rows: [weights, trimming]
    columns: [strategy]
  weight_sets:
    title: Diagnostics of each weight set (shares and the largest margin error in %), and its true prediction error
    where: {strategy: [weighting, truth]}
    rows: [weights, trimming]
    columns: [measure]

figures:
  true_errors:
    caption: >-
      The MSE of each estimator of the prediction error under the two definitions of the true error, with untrimmed design weights.
      The paper compares cross-validation with the bootstrap, and leaves out the apparent error and the validation set.
    where: {measure: [mse_luus, mse_molinaro], weights: design, trimming: none}
    x: strategy
    series: [measure]
    panels: [reading]
    y_labels: {mse_luus: MSE (thousand rand)⁴}
  fitting:
    caption: >-
      Mean estimated prediction error with design weights. As printed, each fold's model is fitted to its own stratum;
      the other reading fits it to the whole sample.
    where: {measure: mean_error, weights: design, trimming: none}
    x: strategy
    series: [reading]
    y_labels: {mean_error: Mean estimate (thousand rand)²}
  figure_1:
    <<: &running {method: running_measure, strategies: *main, weights: &shown [design, rr_pp, rr_ph], relative_to: loo}
    caption: Mean estimated prediction error over the first R samples, by number of folds.
    measure: mean_error
    y_label: Mean (thousand rand)²
  figure_2:
    <<: *running
    caption: Median estimated prediction error over the first R samples, by number of folds.
    measure: median_error
    y_label: Median (thousand rand)²
  figure_3:
    <<: *running
    caption: Standard deviation of the estimated prediction error over the first R samples, by number of folds.
    measure: sd_error
    y_label: Standard deviation (thousand rand)²
  figure_4:
    <<: &by_weights
      x: strategy
      series: [trimming]
      panels: [reading, weights]
      columns: 3
      absolute: true
      y_labels:
        bias_luus: &bias Absolute bias (thousand rand)²
        bias_molinaro: *bias
        mse_luus: &mse MSE (thousand rand)⁴
        mse_molinaro: *mse
    caption: The size of the bias against the mean true error (Luus).
    where: {measure: bias_luus, strategy: &large [k10, k15, k20, loo, bootstrap], weights: *shown}
  figure_5:
    <<: *by_weights
    caption: The MSE against the mean true error (Luus).
    where: {measure: mse_luus, strategy: *large, weights: *shown}
  figure_6:
    <<: *by_weights
    caption: The size of the bias against each sample's true error (Molinaro).
    where: {measure: bias_molinaro, strategy: *large, weights: *shown}
  figure_7:
    <<: *by_weights
    caption: The MSE against each sample's true error (Molinaro).
    where: {measure: mse_molinaro, strategy: *large, weights: *shown}

claims:
  more_folds_lower_error:
    statement: The mean estimate falls from 2 to 10 folds.
    section: "5.1"
    where: {measure: mean_error, trimming: none}
    left: {strategy: k10}
    relation: below
    right: {strategy: k2}
  more_folds_lower_median:
    statement: The median estimate falls from 2 to 10 folds.
    section: "5.1"
    where: {measure: median_error, trimming: none}
    left: {strategy: k10}
    relation: below
    right: {strategy: k2}
  more_folds_less_spread:
    statement: The standard deviation of the estimates falls from 2 to 10 folds.
    section: "5.1"
    where: {measure: sd_error, trimming: none}
    left: {strategy: k10}
    relation: below
    right: {strategy: k2}
  ten_folds_suffice:
    statement: From 10 folds on, the mean estimate is stable, within 1% of leave-one-out.
    section: "5.1"
    where: {measure: mean_error, trimming: none}
    left: {strategy: [k10, k15, k20]}
    relation: near
    right: {strategy: loo}
    tolerance: 0.01
  bootstrap_is_lowest:
    statement: The bootstrap gives the smallest mean estimate.
    section: "5.1"
    where: {measure: mean_error, trimming: none}
    left: {strategy: bootstrap}
    relation: below
    right: {strategy: [k10, k15, k20, loo]}
  bootstrap_has_lowest_median:
    statement: The bootstrap gives the smallest median estimate.
    section: "5.1"
    where: {measure: median_error, trimming: none}
    left: {strategy: bootstrap}
    relation: below
    right: {strategy: [k10, k15, k20, loo]}
  bootstrap_is_steadiest:
    statement: The bootstrap estimates have the smallest standard deviation.
    section: "5.1"
    where: {measure: sd_error, trimming: none}
    left: {strategy: bootstrap}
    relation: below
    right: {strategy: [k10, k15, k20, loo]}
  raking_beats_linear:
    statement: Raking weights generally give a smaller MSE than linear ones.
    section: "5.1"
    where: {measure: mse_luus, strategy: *large, trimming: none}
    left: {weights: [rr_pp, rr_ph]}
    relation: below
    right: {weights: [lin_pp, lin_ph]}
    average: [weights]
    true_of: most
  ten_folds_have_least_bias:
    statement: The bias of cross-validation is smallest with 10 folds.
    section: "5.2"
    where: {measure: bias_luus, weights: *shown}
    left: {strategy: k10}
    relation: below
    right: {strategy: [k15, k20, loo]}
    absolute: true
  iqr_has_least_bias:
    statement: With 10 folds, the bias is smallest under 1.5IQR-trimmed person raking weights.
    section: "5.2"
    where: {measure: bias_luus, strategy: k10}
    left: {weights: rr_pp, trimming: 1.5iqr}
    relation: below
    right: {weights: *shown, trimming: [none, 4avg, 3.5med, 1.5iqr, hill]}
    absolute: true
  hill_has_least_bias:
    statement: From 15 folds on, the bias is smallest under Hill-trimmed person and household raking weights.
    section: "5.2 and 6"
    where: {measure: bias_luus, strategy: [k15, k20, loo]}
    left: {weights: rr_ph, trimming: hill}
    relation: below
    right: {weights: *shown, trimming: [none, 4avg, 3.5med, 1.5iqr, hill]}
    absolute: true
  iqr_lowers_bootstrap_bias:
    statement: Trimming the person and household raking weights by 1.5IQR lowers the bootstrap's bias.
    section: "5.2"
    where: {measure: bias_luus, strategy: bootstrap, weights: rr_ph}
    left: {trimming: 1.5iqr}
    relation: below
    right: {trimming: none}
    absolute: true
  bootstrap_is_more_biased:
    statement: The bootstrap has a larger absolute bias than cross-validation.
    section: "5.2 and 6"
    where: {measure: bias_luus, weights: *shown}
    left: {strategy: bootstrap}
    relation: above
    right: {strategy: [k10, k15, k20, loo]}
    absolute: true
  bootstrap_has_lower_mse:
    statement: The bootstrap has a smaller MSE than cross-validation.
    section: "5.2 and 6"
    where: {measure: mse_luus, weights: *shown}
    left: {strategy: bootstrap}
    relation: below
    right: {strategy: [k10, k15, k20, loo]}
  bootstrap_is_too_low:
    statement: The bootstrap's estimate is too small.
    section: "6"
    where: {measure: bias_luus, weights: *shown}
    left: {strategy: bootstrap}
    relation: below
    right: 0
  iqr_has_least_mse:
    statement: The bootstrap's MSE is smallest under 1.5IQR-trimmed person raking weights.
    section: "5.2"
    where: {measure: mse_luus, strategy: bootstrap}
    left: {weights: rr_pp, trimming: 1.5iqr}
    relation: below
    right: {weights: *shown, trimming: [none, 4avg, 3.5med, 1.5iqr, hill]}
  iqr_has_least_mse_with_folds:
    statement: Cross-validation's MSE is smallest under 1.5IQR-trimmed person raking weights.
    section: "6"
    where: {measure: mse_luus, strategy: [k10, k15, k20, loo]}
    left: {weights: rr_pp, trimming: 1.5iqr}
    relation: below
    right: {weights: *shown, trimming: [none, 4avg, 3.5med, 1.5iqr, hill]}
  hill_mse_is_stable:
    statement: Under Hill-trimmed person raking weights, the MSE from 15 folds on is within a tenth of leave-one-out's.
    section: "5.2"
    where: {measure: mse_luus, weights: rr_pp, trimming: hill}
    left: {strategy: [k15, k20]}
    relation: near
    right: {strategy: loo}
    tolerance: 0.1
  molinaro_mse_is_larger:
    statement: The MSE is larger against each sample's own true error than against their mean.
    section: "5.2 and 6"
    where: {strategy: *large, weights: *shown}
    left: {measure: mse_molinaro}
    relation: above
    right: {measure: mse_luus}
