# conda env create --file environment.yml, from this folder. The versions are those of requirements.lock.
name: finpop
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      # Only connection_pool, which is plain Python, has no wheel.
      - "--only-binary=:all:"
      - --no-binary=connection_pool
      - --constraint=requirements.lock
      - --editable=.[dev]
