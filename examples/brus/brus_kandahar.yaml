title: The ratio estimator of the area under poppy
paper: Brus (2022)
citation: Spatial Sampling with R, 2022.
replicates: 10000
batch_size: 5000

population:
  method: file
  original: grdKandahar.rda
  description: poppy and farmland in 965 cells of Kandahar, from Brus's book
design: {method: srs, n: 50}
response: poppy
strategies:
  ht: horvitz_thompson
  ratio: {method: ratio, auxiliary: [agri]}
reference: ratio
measures: [mean, bias, standard_error, relative_variance]

tables:
  values_in_the_text:
    title: The ratio estimates' average, bias and standard deviation, and Horvitz-Thompson's variance over theirs
    published: kandahar.csv
    labels:
      average: {measure: mean}
      SD: {measure: standard_error}
      gain: {strategy: ht, measure: relative_variance}
