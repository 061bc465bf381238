# The same dependencies as pyproject.toml; a test keeps the two in step.
name: evmarkets
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - pip
  - click>=8.2
  - cvxpy>=1.9,<1.10
  - hatchling>=1.27
  - highspy>=1.11
  - hypothesis
  - ipykernel>=6.29
  - jinja2>=3.1
  - joblib>=1.4
  - jupyterlab>=4.2
  - latex2mathml>=3.77
  - matplotlib>=3.9
  - mypy
  - nbconvert>=7.16
  - nbstripout
  - numba>=0.61
  - numpy>=2.0
  - pandas>=2.2
  - papermill>=2.6
  - pooch>=1.8
  - pydantic>=2.8
  - pyscipopt>=6.0
  - pytest
  - pytest-xdist
  - pyyaml
  - requests>=2.31
  - ruff
  - scikit-learn>=1.5
  - scipy>=1.13
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - pip:
      - -e .
