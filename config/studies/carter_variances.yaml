format: 1
group: extensions
title: Do predictions improve if a state's variance may grow with its size?
paper: Carter and Faulkenberry
replicates: 1000

parameters:
  auxiliary: [population, income]
grid:
  response: [murders, welfare]
  power: [0, 1, 2] # of the population, to which a state's variance is proportional; 0 is the paper's model
population: {method: county_murders}
design: {method: planned, unit: state, auxiliary: $auxiliary, m: 300, variance_by: population, variance_power: $power}
response: $response

strategies:
  overall:
    method: unit_prediction
    overall: true
    unit: state
    auxiliary: $auxiliary
    variance_by: population
    variance_power: $power
    note: The first-stage rule is a reconstruction.
measures: [unit_miss, unit_mse, unit_coverage]

assumptions:
  - Plan and fit both use the variance model. The plan minimises the largest error variance over the state's own variance.
  - welfare is a county's income-maintenance payments.

labels:
  overall: Average over states
  power: Power of the size

tables:
  answer:
    title: Mean absolute relative error, mean squared error and coverage (%) over states, with 300 counties
    rows: [response, power]
    columns: [measure]
claims:
  growing_variance_lowers_relative_error:
    statement: A variance that grows with the population lowers the mean relative error.
    where: {measure: unit_miss}
    left: {power: [1, 2]}
    relation: below
    right: {power: 0}
  growing_variance_lowers_mse:
    statement: It also lowers the mean squared error.
    where: {measure: unit_mse}
    left: {power: [1, 2]}
    relation: below
    right: {power: 0}
