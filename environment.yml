# conda env create -f environment.yml, from the root of a clone. The versions are those of make install.
name: qgb
channels:
  - conda-forge
dependencies:
  - python=3.11
  - cxx-compiler  # hnswlib has no wheel.
  - make
  - pip
  - pip:
      - -r requirements.lock
      - -e .
