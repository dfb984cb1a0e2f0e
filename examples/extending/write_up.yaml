# What manuscript.tex needs of follow_up.yaml: fewer scenarios, a table, figures and numbers.
extends: follow_up.yaml
title: Robust and raked regression estimators under Poisson and pivotal sampling
question: Does a robust fit or raking improve on the usual regression estimator, and does that depend on the design?
paper: null
citation: null
replicates: 500
grid: {k: {0.5: null}, intercept: [3, 10]}
strategies: {OPT2: null, OPT3: null, POPT3: null, OPT1: null, KOPT2: null, POPT2: null}
measures: [relative_bias, relative_mse]
readings: null
further_populations: null
claims: null
assumptions: null

typesetting: {table_width: 16, figure_width: 16, font_size: 8}
labels:
  k: Mean of the noise in the size measure z
  GREG2: {formula: '\hat{Y}_{\mathrm{GREG}}'}
  SREG1: {formula: '\hat{Y}_{\mathrm{SREG}}'}
  KREG2: {formula: '\hat{Y}_{\mathrm{KREG}}'}
  ROBUST: Robust
  RAKED: Raked

tables:
  table_4_4: null
  table_4_5: null
  main:
    title: Relative bias, and mean squared error relative to the usual regression estimator
    rows: [intercept, strategy]
    columns: [design, measure]

figures:
  efficiency: null
  errors: {caption: The errors of the estimated total., method: errors, where: {intercept: 3}}
  robust:
    caption: The robust estimator against the usual one.
    method: sample_by_sample
    where: {intercept: 3, strategy: ROBUST}
  balance:
    caption: Bias and coverage by the balance of the sample on x.
    method: conditional
    balance: x
    where: {intercept: 3, strategy: [GREG2, SREG1, ROBUST]}

numbers:
  robust_poisson: {strategy: ROBUST, design: poisson, intercept: 3, measure: relative_mse}
  robust_pivotal: {strategy: ROBUST, design: pivotal, intercept: 3, measure: relative_mse}
  sreg_poisson: {strategy: SREG1, design: poisson, intercept: 10, measure: relative_mse}
