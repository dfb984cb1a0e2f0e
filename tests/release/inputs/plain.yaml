# The usual designs, with the strategies that suit them all.
replicates: 12
batch_size: 8
grid:
  design:
    srs: {method: srs, n: 30}
    stratified: {method: stratified, n: 30, strata: region, allocation: neyman, by: a}
    poisson: {method: poisson, n: 30, size: a}
    midzuno: {method: midzuno, n: 30, size: a}
    sampford: {method: sampford, n: 30, size: a, strata: region}
    multistage: {method: multistage, psu: district, psu_fraction: 0.4, subunits: 3, strata: region}
population: {method: file, path: frame.csv}
design: $design
response: y
quantity: mean
defaults: {auxiliary: [a, b]}
strategies:
  ht: horvitz_thompson
  greg: {method: greg}
  kopt: {method: kopt}
  forward: {method: spline, selection: forward, knots: 1}
  jackknife: {method: subset, search: forward, mse_estimator: v_g, interval: jackknife, where: {design: [srs, multistage]}}
  studentised: {method: spline, selection: forward, interval: bootstrap_t, resamples: 39, where: {design: [stratified, poisson, sampford]}}
reference: ht
measures: [bias, standard_error, efficiency, coverage, interval_length, selected]
figures:
  errors: {caption: Standard errors., where: {measure: standard_error}, x: design, series: [strategy]}
claims:
  helps: {statement: GREG beats HT., where: {measure: standard_error}, left: {strategy: greg}, relation: below, right: {strategy: ht}}
