extends: dagdoug
stream_name: dagdoug_forests
title: Small random forests against Horvitz-Thompson
replicates: 60
batch_size: 15
further_populations: null

grid:
  n: {250: {n: 250, root: 15}, 1000: {n: 1000, root: 31}}
design: {n: $n.n}
strategies:
  GREG: null
  CART: null
  RF1: &forest
    method: learner
    model: RandomForestRegressor(20, max_features="sqrt", min_samples_leaf=5)
    note: These forests have 20 trees, and the paper's 1,000.
  RF2:
    <<: *forest
    model: BaggingRegressor(DecisionTreeRegressor(max_features="sqrt", min_samples_leaf=5), 20, max_samples=0.63, bootstrap=False)
  RF3: {<<: *forest, settings: {min_samples_leaf: $n.root}}

assumptions:
  - The second argument of each normal distribution is its standard deviation. X5 has the codes 1, 2 and 3, as numbers.
  - With 20 trees and 60 replicates, these are not the paper's estimators, so no cell gets a verdict.

tables:
  tables_2_and_3: {published: forests.csv, evidence: stand_in}
