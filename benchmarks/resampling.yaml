population: {method: file, path: ../resources/populations/apipop.csv, columns: [api00, stype, meals]}
design: {method: stratified, n: 150, strata: stype}
response: api00
strategies:
  greg: {method: greg, auxiliary: [stype, meals], variance: {method: bootstrap, resamples: 200}}
