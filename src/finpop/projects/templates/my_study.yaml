# A first study, to edit or to delete. config/README.md lists every key.
title: Does the ratio estimator help?
replicates: 1000
grid: {n: [50, 200]}
population:
  method: model
  size: 5000
  columns:
    x: gamma(2, 5)
    y: 3 * x + normal(0, sqrt(x))
design: {method: srs, n: $n}
response: y
strategies:
  plain: horvitz_thompson
  ratio: {method: ratio, auxiliary: [x]}
