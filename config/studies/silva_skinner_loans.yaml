format: 1
extends: silva_skinner
stream_name: silva_skinner_loans
title: Variable selection for the regression estimator, on mortgage applicants
robustness: null

# As in the paper, the first set has a proxy of the response and the second, larger set does not.
grid:
  auxiliaries:
    five: [male, old, married, price, atotinc]
    ten: [male, old, married, price, dep, sch, self, white, lines, hexp]
population: {method: loans}
response: appinc
defaults: {auxiliary: $auxiliaries}
strategies:
  FI: {search: population, auxiliary: null}

assumptions:
  - "The paper has three variance estimates: a simple one (equation 6), one corrected for leverage (7), and one with g-weights (8)."
  - These are not the paper's data. The response is the applicant's income, and total monthly income is its proxy.
  - The estimator FI takes the first few variables that forward selection picks on the whole population, as many as give the smallest variance by equation (5).
findings: null

labels:
  appinc: the applicant's income
  male: Male
  old: Older
  married: Married
  price: Price
  atotinc: Total income
  dep: Dependants
  sch: Schooling
  self: Self-employed
  white: White
  lines: Credit lines
  hexp: Housing expense

# Nothing is compared with the printed numbers, which are of other data.
tables:
  table_1: &ours
    published: null
    labels: null
    where:
      strategy: [SM, Fs, Fd, Fg, Bs, Bd, Bg, FI, SS, FR, CN, RI, SSd, CNi, CNr]
      measure: [bias, mse, mean_variance_estimate, efficiency, coverage]
    rows: [strategy]
    columns: [measure]
  table_2: *ours
  table_3:
    title: The population's correlations
    published: null
    computed: {variables: [appinc, male, old, married, price, dep, sch, self, white, lines, hexp, atotinc]}
    digits: 2
  quoted_avmse: null
  g-weights: null
  expected_g-weights: null
  fixed_subsets: null
  best_size: null
  efficiencies: null

figures:
  figure_1: {y_labels: {mse: Mean squared error (thousand dollars)²}}

claims:
  cn_drops_proxy_first: {left: {item: atotinc}}
  g_weights_vary_five: null
  g_weights_vary_ten: null
  five_variables_are_best: null
