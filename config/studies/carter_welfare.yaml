format: 1
extends: carter
stream_name: carter_welfare
title: The same plans for a response that suits the model
question: Murders are too rare to stand for physicians. How well are states predicted for a response that every county has?

parameters: {stop: null}
readings: null
grid: {first_stage: [purposive]}
design: {stop: first_rise}
response: welfare
measures:
  [relative_error, relative_error_sd, relative_error_range, relative_error_min, relative_error_max, subunits,
   unit_miss_sampled, unit_miss_unsampled, relative_error_sampled, relative_error_unsampled]

assumptions:
  - >-
    We do not have the paper's physicians. The response was chosen by a rule, before any run: of the data set's five outcomes,
    the one most closely tied to population among those that are positive in 99% of counties. That is welfare payments.
  - The first-stage rule is in another paper. Ours adds the state that most lowers the others' largest error variance.
  - The states are partial, the model has no intercept, and the number of states grows by one at a time.
findings: null

labels: {welfare: welfare payments}

tables: {plans: null, states_sampled: null, first_stage: null}
figures: {plan_search: null}
claims: {purposive_beats_random: null}
