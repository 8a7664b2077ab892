# conda env create -f environment.yml && conda activate learning-effort
#   jupyter-book build book
#   pytest
name: learning-effort
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint requirements.txt
      - --editable .[book,test]
