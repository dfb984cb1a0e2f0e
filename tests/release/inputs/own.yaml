# A user's own population, design and strategies, audited against an invented table.
paper: An invented example
replicates: 12
grid: {step: [5, 10]}
population: {method: "mine.py:farms", size: 150}
further_populations: {count: 10, replicates: 4}
design: {method: "mine.py:systematic", step: $step}
response: crop
defaults: {by: area}
strategies:
  ht: horvitz_thompson
  ratio: "mine.py:ratio"
  quick_ratio: "mine.py:quick_ratio"
tables:
  table_1: {title: Bias, published: printed.csv, published_replicates: 100}
