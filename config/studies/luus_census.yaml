format: 1
extends: luus
stream_name: luus_census
title: Estimating prediction error under a complex design, on US census data
batch_size: 100
robustness: null

population: {method: census2000}
design: {strata: division, psu: puma, household: null}
weighting:
  nonresponse:
    rate: 0.9
    factors:
      education: {16 years: 0.75, 09 years: 0.85}
      experience_group: {0-9: 0.85}
      race: null
      area: null
      gender: null
    classes: [division]
  household: null
  calibrations:
    lin_pp: {persons: &persons [division, education, experience_group]}
    lin_ph: null
    rr_pp: {persons: *persons}
    rr_ph: null

assumptions:
  - These data have no households. So we draw four persons from each primary sampling unit, and have 15 of the paper's 25 sets of weights.
  - The paper does not give its non-response mechanism or its four trimming thresholds, so those are our reconstructions.
findings: null

response: log_weekly_income
defaults:
  formula: log_weekly_income ~ education * experience + I(experience ** 2)

labels:
  log_weekly_income: log weekly income
  puma: the census area (PUMA)

# The figures and the claims are the parent's, in other units and without the weights for households.
figures:
  true_errors: {log: [mse_luus], y_labels: {mse_luus: MSE (log income)⁴}}
  fitting: {y_labels: {mean_error: Mean estimate (log income)²}}
  figure_1: {weights: &shown [design, rr_pp], y_label: Mean (log income)²}
  figure_2: {weights: *shown, y_label: Median (log income)²}
  figure_3: {weights: *shown, y_label: Standard deviation (log income)²}
  figure_4: &by_trimming
    columns: 2
    where: {weights: *shown}
    y_labels:
      bias_luus: &bias Absolute bias (log income)²
      bias_molinaro: *bias
      mse_luus: &mse MSE (log income)⁴
      mse_molinaro: *mse
  figure_5: *by_trimming
  figure_6: *by_trimming
  figure_7: *by_trimming

claims:
  raking_beats_linear: {left: {weights: rr_pp}, right: {weights: lin_pp}, average: null, true_of: null}
  ten_folds_have_least_bias: {where: {weights: *shown}}
  iqr_has_least_bias: {right: {weights: *shown}}
  hill_has_least_bias: null
  iqr_lowers_bootstrap_bias: null
  bootstrap_is_more_biased: {where: {weights: *shown}}
  bootstrap_has_lower_mse: {where: {weights: *shown}}
  bootstrap_is_too_low: {where: {weights: *shown}}
  iqr_has_least_mse: {right: {weights: *shown}}
  iqr_has_least_mse_with_folds: {right: {weights: *shown}}
  molinaro_mse_is_larger: {where: {weights: *shown}}
