title: Grids, transects and two-stage samples of a soil map
paper: Brus (2022)
citation: Spatial Sampling with R, 2022.
replicates: 10000
batch_size: 2500

grid:
  design:
    with replacement: {method: pps_with_replacement, n: 40, size: one}
    square grid: {method: "spatial.py:grid", triangular: false}
    triangular grid: {method: "spatial.py:grid", triangular: true}
    cluster: {method: pps_with_replacement, n: 6, size: one, psu: transect}
    two-stage: {method: "spatial.py:two_stage"}
population:
  method: file
  original: grdVoorst.rda
  description: soil organic matter in 7,528 cells at Voorst, from Brus's book
  derived:
    one: 1
    east: round((s1 - min(s1)) / 25)
    north: round((s2 - min(s2)) / 25)
    cell: 1000 * east + north
    transect: 1000 * (4 * pmin(pmax(east - 1, 0) // 40, 5) + east % 4) + north
    square: 2 * pmin(pmax(east - 1, 0) // 20, 11) + (north > 20)
design: $design
response: z
quantity: mean
strategies:
  pi: horvitz_thompson
  ratio: {method: hajek, where: {design: [square grid, triangular grid]}}
  matern: {method: hajek, variance: "spatial.py:matern", where: {design: square grid}}
measures: [mean, variance, mean_variance_estimate]

assumptions:
  - A grid's variance is estimated as for a simple random sample with replacement, as in the book.

tables:
  values_in_the_text:
    title: The mean and variance of the estimates, and the mean of the variance estimates
    published: voorst.csv
    label_columns: 2
    labels:
      mean of draws: {strategy: pi}
      pwr: {strategy: pi}
      ratio (Matern): {strategy: matern}
