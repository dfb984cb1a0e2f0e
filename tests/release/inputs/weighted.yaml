# Non-response, calibration and trimming, with a true prediction error.
replicates: 6
population: {method: file, path: frame.csv}
design: {method: multistage, psu: district, psu_fraction: 0.5, subunits: 5, strata: region}
response: y
weighting:
  nonresponse: {rate: 0.9, factors: {region: {east: 0.8}}, classes: [region]}
  calibrations: {design: null, raked: {distance: raking, persons: [region, a]}}
  trimming: [none, 1.5iqr]
truth: {method: prediction_error}
defaults: {formula: y ~ a + region}
strategies:
  ht: horvitz_thompson
  loo: leave_one_out
  folds: {method: k_fold, folds: 2}
  bootstrap: {method: bootstrap, resamples: 20}
measures: [bias, mean_error, bias_luus, mse_molinaro, true_error, weight_cv, margin_error]
