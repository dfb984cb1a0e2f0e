format: 1
group: extensions
title: Which imputation keeps its promise?
question: With about a third of the test scores missing, is each method's estimate unbiased, and does its interval cover?
replicates: 3000
batch_size: 250

grid:
  setting:
    at_random: {design: &simple {method: srs, n: 400}, chance: "0.65"}
    by_poverty: {design: *simple, chance: logistic(2 - meals / 40)}
    two_stages: {design: {method: max_entropy, n: 100, size: enroll, psu: dnum, subunits: 4}, chance: "0.65"}
  treatment:
    as_observed: {count: 1, as_observed: true}
    single: {count: 1, as_observed: false}
    multiple: {count: 5, as_observed: false}
population:
  method: file
  path: ../../resources/populations/apipop.csv
  drop_missing: true
  description: California schools in 2000, apipop of R's survey package
samples:
  whole: {design: $setting.design}
  gaps:
    of: whole
    steps: [{method: item_nonresponse, response: api00, probability: $setting.chance}]
  mean:
    of: gaps
    steps:
      - &impute
        {method: impute, response: api00, using: mean, imputations: $treatment.count, as_observed: $treatment.as_observed}
  ratio: {of: gaps, steps: [{<<: *impute, using: ratio, predictors: [hsg.col]}]}
  regression: {of: gaps, steps: [{<<: *impute, using: regression, predictors: &all [meals, grd.sch, stype]}]}
  hot_deck: {of: gaps, steps: [{<<: *impute, using: hot_deck, by: [stype]}]}
  nearest: {of: gaps, steps: [{<<: *impute, using: nearest, predictors: [meals]}]}
  matching: {of: gaps, steps: [{<<: *impute, using: matching, predictors: *all}]}
  tree: {of: gaps, steps: [{<<: *impute, using: DecisionTreeRegressor(min_samples_leaf=10), predictors: *all}]}
response: api00
estimands: {average: mean, median: quantile}
strategies:
  complete: {method: hajek, sample: whole}
  mean: {method: hajek, sample: mean}
  ratio: {method: hajek, sample: ratio}
  regression: {method: hajek, sample: regression}
  hot_deck: {method: hajek, sample: hot_deck}
  nearest: {method: hajek, sample: nearest}
  matching: {method: hajek, sample: matching}
  tree: {method: hajek, sample: tree, variance: {method: bootstrap, resamples: 30}, where: {setting: by_poverty}}
measures: [relative_bias, rmse, coverage]

assumptions:
  - The gaps are simulated. In the second setting, poorer schools answer less often, which only the methods that use meals allow for.

labels:
  at_random: At random
  by_poverty: By poverty
  two_stages: At random, two stages
  as_observed: Taken as observed
  single: One imputation
  multiple: Five imputations
  setting: Setting
  complete: No gaps
  ratio: Ratio
  regression: Regression
  hot_deck: Hot deck
  nearest: Nearest neighbour
  matching: Predictive mean matching
  tree: Regression tree
  average: Mean score

tables:
  answer:
    title: The mean score's relative bias and the coverage of its 95% interval (%)
    where: {estimand: average, measure: [relative_bias, coverage]}
    rows: [setting, strategy]
    columns: [measure, treatment]
  median:
    title: The same for the median
    where: {estimand: median, measure: [relative_bias, coverage]}
    rows: [setting, strategy]
    columns: [measure, treatment]
claims:
  taking_as_observed_covers_less:
    statement: Intervals that take imputed values as observed cover less often than those that allow for them.
    where: {measure: coverage, estimand: average}
    left: {treatment: as_observed}
    relation: below
    right: {treatment: single}
    average: [strategy]
