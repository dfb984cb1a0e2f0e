title: GREG and a regression tree against Horvitz-Thompson
paper: Dagdoug, Goga and Haziza (2023)
citation: Model-assisted estimation through random forests in finite population sampling, 2023.
replicates: 5000
batch_size: 200

grid:
  n: [250, 1000]
  variable:
    Y1: {y: Y1, x: [X0]}
    Y2: {y: Y2, x: [X0]}
    Y3: {y: Y3, x: [X1..X6]}
    Y4: {y: Y4, x: [X1..X6]}
    Y5: {y: Y5, x: [X1..X6]}
    Y6: {y: Y6, x: [V1..V10]}
    Y7: {y: Y7, x: [V1..V50]}
    Y8: {y: Y8, x: [V1..V100]}
population:
  method: model
  size: 10000
  columns:
    X0: uniform(0, 1)
    X1: standardise(normal(0, 1))
    X2: standardise(beta(3, 1))
    X3: standardise(gamma(3, 2))
    X4: bernoulli(0.7)
    X5: categorical(0.4, 0.3, 0.3)
    X6: standardise(exponential(1))
    V: {count: 100, each: "uniform(-1, 1)"}
    Y1: 1 + 2 * (X0 - 0.5) + normal(0, 0.1)
    Y2: 1 + 2 * (X0 - 0.5)^2 + normal(0, 0.1)
    Y3: 2 + X6 + X2 + X3 + X4 + X5 + normal(0, 1)
    Y4: 2 + (X6 + X2 + X3)^2 + normal(0, 1)
    Y5: 0.5 * X5 + exp(-X1) + 3 * X4 + exp(-X6) + standardise(exponential(1))
    Y6: V1^2 + exp(-V2^2) + normal(0, 0.3)
    Y7: V1^2 + exp(-V2^2) + normal(0, 0.3)
    Y8: 3 + V1 * V2 + V3^2 - V4 * V7 + V8 * V10 - V6^2 + normal(0, 0.5)
further_populations: {count: 10, replicates: 120}
design: {method: srs, n: $n}
response: $variable.y
defaults: {auxiliary: $variable.x}
strategies:
  HT: horvitz_thompson
  GREG: greg
  CART:
    method: learner
    model: DecisionTreeRegressor(min_samples_split=20, min_samples_leaf=7)
    note: The tree's tuning is not stated, so it is a reconstruction.
reference: HT
measures: [relative_bias, efficiency]

assumptions:
  - The second argument of each normal distribution is its standard deviation. X5 has the codes 1, 2 and 3, as numbers.
  - The tree has the node sizes that are usual in R's rpart, and is not pruned.

tables:
  tables_2_and_3:
    title: Relative bias, and MSE as a percentage of Horvitz-Thompson's
    published: greg_and_tree.csv
    published_replicates: 5000
    label_columns: 3
    labels: {RB: {measure: relative_bias}, RE: {measure: efficiency}}
