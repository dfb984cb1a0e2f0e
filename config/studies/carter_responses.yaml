format: 1
group: extensions
title: Can one plan serve two responses?
paper: Carter and Faulkenberry
replicates: 1000

parameters:
  for_murders: [population, young_adults]
  for_welfare: [population, income]
grid:
  response:
    murders: {column: murders, auxiliary: $for_murders}
    welfare: {column: welfare, auxiliary: $for_welfare}
  plan:
    for_murders: {auxiliary: $for_murders, also: []}
    for_welfare: {auxiliary: $for_welfare, also: []}
    joint: {auxiliary: $for_murders, also: [$for_welfare]}
population: {method: county_murders}
design: {method: planned, unit: state, m: 300, auxiliary: $plan.auxiliary, also: $plan.also}
response: $response.column

strategies:
  overall:
    method: unit_prediction
    overall: true
    unit: state
    auxiliary: $response.auxiliary
    note: The first-stage rule is a reconstruction.
measures: [unit_miss, unit_mse, unit_coverage]

assumptions:
  - Each response has its own model. The joint plan minimises the largest error variance, over its sigma squared, under either.
  - welfare is a county's income-maintenance payments, and young adults are aged 20 to 29.

labels:
  overall: Average over states
  plan: Plan
  for_murders: For murders
  for_welfare: For welfare
  joint: For both

tables:
  answer:
    title: Mean absolute relative error, mean squared error and coverage (%) over states, with 300 counties
    rows: [response, plan]
    columns: [measure]
claims:
  joint_plan_suits_murders:
    statement: For murders, the joint plan's MSE is less than 25% above that of their own plan.
    where: {measure: unit_mse, response: murders}
    left: {plan: joint}
    relation: below
    right: {plan: for_murders}
    factor: 1.25
  joint_plan_suits_welfare:
    statement: For welfare, the joint plan's MSE is less than 25% above that of its own plan.
    where: {measure: unit_mse, response: welfare}
    left: {plan: joint}
    relation: below
    right: {plan: for_welfare}
    factor: 1.25
