format: 1
extends: carter
stream_name: carter_welfare
order: 1
answer: [sampled_states_do_better, larger_samples_help]
title: Predicting every state's welfare payments from a planned sample of counties
question: How well is each state's total predicted, if only some states are sampled?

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
    We do not have the paper's counts of physicians. The response was chosen by a rule, before any run: of the data set's five outcomes,
    the one most closely tied to population among those that are positive in 99% of counties. That is welfare payments.
  - The rule for choosing states is in another paper. Our reconstruction keeps adding the state that most lowers the largest error variance among the others.
  - The data lack some counties, the model has no intercept, and the number of states grows by one at a time.
findings: null

labels: {welfare: welfare payments}

tables: {plans: null, states_sampled: null, first_stage: null}
figures: {plan_search: null}
claims: {purposive_beats_random: null}
