extends: hidiroglou_intercept
title: Two further estimators, and a design of fixed size
grid: {design: [poisson, pivotal]}
design: {method: $design}
strategies:
  OPT3: {where: {design: poisson}}
  KOPT2: {where: {design: poisson}}
  ROBUST: robust.py:huber_greg
  RAKED: raking.R:raked
