format: 1
title: Predicting every state's murders from a planned sample of counties
question: >-
  With a fixed number of counties to sample, which states should they come from if every state's total is to be predicted?
paper: Carter and Faulkenberry
citation: >-
  A paper on selecting a two-stage sample to predict every unit of a population. Our copy gives no title, year or journal; it cites work of 1989.
topic: Choosing states and counties to sample, so that every state's total can be predicted
order: 2
answer: [purposive_beats_random, sampled_states_do_better]
replicates: 1000

parameters:
  auxiliary: [population, income]
  stop: first_rise
readings:
  full_search:
    reason: >-
      The paper stops adding states when the largest error variance first rises. That curve is jagged, so here the search
      goes on, and takes the best plan.
    parameters: {stop: best}

grid:
  m: [200, 300, 600]
  first_stage: [purposive, random]
population: {method: county_murders}
design: {method: planned, unit: state, auxiliary: $auxiliary, m: $m, first_stage: $first_stage, stop: $stop}
response: murders

defaults: {unit: state, auxiliary: $auxiliary}
strategies:
  by_state: {method: unit_prediction, note: &note The first-stage rule is a reconstruction.}
  overall: {method: unit_prediction, overall: true, note: *note}
measures:
  [relative_error, relative_error_sd, relative_error_range, relative_error_min, relative_error_max, subunits,
   bias, mse, coverage, unit_miss, unit_miss_sampled, unit_miss_unsampled, unit_mse, unit_coverage,
   relative_error_sampled, relative_error_unsampled]

assumptions:
  - We do not have the paper's 1983 file (ICPSR study 8256). These are real counties of 1980, with murders in place of physicians.
  - The data lack some counties. Cook and Milwaukee counties are absent, and Vermont has 4 of its 14.
  - The rule for choosing states is in another paper. Our reconstruction keeps adding the state that most lowers the largest error variance among the others.
  - The model has no intercept, and each state's number of counties is a whole number near the paper's square-root rule.
  - For comparison we also draw states at random, as many as the plan has, among the sets of states that have enough counties.
findings:
  - Section 4 once gives the sample size as 350 counties. It calls that 10.2% of 2,936, so 300 is meant.
  - >-
    Section 4 blames Wyoming's error on which of its counties were drawn, but Wyoming is never sampled. Its error
    comes from the model and the fitted coefficients.

labels:
  by_state: Each state
  overall: Average over states
  first_stage: First stage
  purposive: Purposive
  random: Random
  item: State

tables:
  plans:
    title: Counties to draw from each state, in the order that the states are chosen
    computed: {method: unit_plans}
  states_sampled:
    title: The best number of states
    published: ../../resources/published/carter/unit_counts.csv
    computed: {method: unit_counts}
  worst_states:
    title: The largest mean relative error of any state (%)
    published: ../../resources/published/carter/worst_units.csv
    computed: {method: worst_units}
  relative_errors:
    title: Each state's relative error, (truth - prediction) / truth, under the purposive plans
    where:
      first_stage: purposive
      strategy: by_state
      measure:
        [subunits, relative_error, relative_error_sd, relative_error_range, relative_error_min, relative_error_max]
    rows: [m, item]
    columns: [measure]
  first_stage:
    title: Purposive and random first stages at the same cost (miss = mean absolute relative error; coverage in %)
    where: {strategy: overall}
    rows: [m, first_stage]
    columns: [measure]

figures:
  error_by_state:
    caption: Each state's mean relative error under the purposive plans, with m counties in the sample.
    method: unit_errors
    where: {first_stage: purposive, strategy: by_state}
  plan_search:
    caption: The largest error variance of any state, against the number of states among which m counties are shared.
    method: plan_curve

claims:
  sampled_states_do_better:
    statement: Sampled states are predicted with smaller relative errors than unsampled ones.
    section: "4"
    where: {first_stage: purposive, strategy: overall}
    left: {measure: unit_miss_sampled}
    relation: below
    right: {measure: unit_miss_unsampled}
  larger_samples_help:
    statement: >-
      On average over states, errors are smaller with m = 600 than with m = 300, for sampled and unsampled states.
    where: {first_stage: purposive, measure: [unit_miss_sampled, unit_miss_unsampled]}
    left: {m: 600}
    relation: below
    right: {m: 300}
  purposive_beats_random:
    statement: The purposive first stage has a smaller mean squared error than a random one.
    where: {measure: unit_mse}
    left: {first_stage: purposive}
    relation: below
    right: {first_stage: random}
