replicates: 6
grid: {first_stage: [purposive, random]}
population: {method: file, path: frame.csv}
design: {method: planned, unit: district, auxiliary: [a], m: 40, first_stage: $first_stage}
response: y
strategies:
  units: {method: unit_prediction, unit: district, auxiliary: [a], overall: true}
measures: [unit_miss, unit_coverage]
