# In place of make's .venv: conda env create --file environment.yml, from this folder.
name: finpop-project
channels:
  - conda-forge
dependencies:
  - python={{ python }}
  - pip
  - pip:
      - "--only-binary=:all:"
      - --no-binary=connection_pool
      - --requirement=requirements.lock
      - ./{{ wheel }}
