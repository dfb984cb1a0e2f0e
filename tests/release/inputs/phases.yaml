# Named samples: a second phase, and a sample of volunteers beside a reference.
replicates: 4
population: {method: file, path: frame.csv}
samples:
  first: {design: {method: srs, n: 120}, observes: [a, region]}
  second:
    of: first
    design: {method: stratified, n: 45, strata: region}
    observes: [y]
    steps: [{method: calibrate, auxiliary: [a], to: first}]
  volunteers: {design: {method: poisson, n: 80, size: a}}
response: y
estimands: [mean]
strategies:
  two_phase: {method: hajek, sample: second}
  doubly_robust: {method: doubly_robust, sample: volunteers, reference: first, predictors: [a]}
