title: Which covariates to impute with
paper: An, Dagdoug and Haziza (2026)
citation: Variable selection for linear regression imputation in surveys. Preprint, 2026.
replicates: 20000

grid:
  design:
    SRS: {method: srs, n: 500}
    Stratified: {method: stratified, n: 500, strata: stratum, allocation: neyman, by: x2}
population:
  method: model
  size: 5000
  redraw: true
  columns:
    x: {count: 20, each: "gamma(5, 2)"}
    y: 10 * x1 + 9 * x2 + 9 * x3 + 8 * x4 + 8 * x5 + 7 * x6 + normal(0, 60)
    place: rank(-(3 * x1 + 2 * x2 + 4 * x3 + 5 * x4)) / 5000
    stratum: (place > 0.5) + (place > 0.75) + (place > 0.95)
samples:
  whole: {design: $design}
  gaps:
    of: whole
    steps:
      - method: item_nonresponse
        response: y
        probability: logistic(0.1 * (-70 + x1 + x2 + x3 + x4 + x7 + x8 + x9))
response: y
quantity: mean
strategies:
  complete: {method: horvitz_thompson, sample: whole}
  imputed: "nested.py:imputed"
reference: complete
measures: [squared_distance, relative_bias, efficiency]

assumptions:
  - The units are sorted in rising order of the paper's key, and the allocation is Neyman's, rounded.

tables:
  table_1:
    title: Mean squared distance from the complete sample's estimate, relative bias, and MSE as a percentage of that one's
    published: table_1.csv
    label_dimensions: {model: item}
    where: {strategy: imputed}
    labels: {Loss: {measure: squared_distance}, RB: {measure: relative_bias}, RE: {measure: efficiency}}
