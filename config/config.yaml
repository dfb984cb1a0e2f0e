# config/README.md describes every key. Override one with, for example, --config seed=7.
seed: 1
replicates: null
batch_size: null
results: results
originals: resources/originals
rscript: null
studies: []
