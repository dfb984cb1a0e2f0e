# Steps, with a function of the user's among them, and each kind of imputation.
replicates: 4
population: {method: file, path: frame.csv}
grid:
  list:
    weighted:
      - {method: nonresponse, rate: 0.8}
      - {method: adjust, by: [region]}
      - {method: calibrate, auxiliary: [region, a], distance: raking}
    own: [{method: nonresponse, rate: 0.8}, "mine.py:by_response_rate"]
    predicted:
      - {method: item_nonresponse, response: y, rate: 0.7}
      - {method: impute, response: y, using: regression, predictors: [a, region]}
    donated:
      - {method: item_nonresponse, response: y, rate: 0.7}
      - {method: impute, response: y, using: matching, predictors: [a, region]}
    several:
      - {method: item_nonresponse, response: y, rate: 0.7}
      - {method: impute, response: y, using: hot_deck, by: [region], imputations: 3}
design: {method: stratified, n: 90, strata: region}
steps: $list
response: y
estimands:
  mean: mean
  means: {method: mean, by: region}
  poor: {method: poverty, income: y, line: 10, index: gap}
strategies:
  ht: horvitz_thompson
  greg: {method: greg, auxiliary: [a], variance: jackknife}
