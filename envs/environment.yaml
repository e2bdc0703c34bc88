# Everything needed to build and run the project. After creating it, run `pip install .` inside.
name: tmfg-dbht
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11,<3.14
  - pip>=23
  - cxx-compiler
  - cmake>=3.24
  - ninja>=1.11
  - libhwy>=1.0.3
  - aeon>=1.6,<2
  - charset-normalizer>=3.3
  - jinja2>=3.1
  - joblib>=1.3
  - jsonschema>=4.18
  - matplotlib-base>=3.8
  - numba>=0.63.1
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2
  - pillow>=10
  - pyarrow>=16
  - pygments>=2.15
  - python-dateutil>=2.9
  - pyyaml>=6
  - scikit-learn>=1.6
  - scipy>=1.13
  - snakemake-minimal>=9.27,<10
  - tenacity>=9
  - threadpoolctl>=3.2
