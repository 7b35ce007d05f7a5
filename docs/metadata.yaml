project_name: mdakit_pointproc
description: >-
  Residence times, first-passage times, effective sample sizes and two-state rates from molecular
  dynamics, each with a 95% interval and a verdict on whether the data suffice.
keywords:
  - residence time
  - hydration
  - first-passage time
  - effective sample size
  - kinetics
license: MIT
documentation_type: UserGuide + API
src_install:
  - pip install .
import_name: mdakit_pointproc
python_requires: ">=3.11"
mdanalysis_requires: ">=2.8"
run_tests:
  - pytest -n 2
test_dependencies:
  - pip install ".[test]"
publications:
  - https://doi.org/10.1021/ct400161u
  - https://doi.org/10.1021/acs.jctc.6b00339
  - https://doi.org/10.1103/PhysRevX.4.011020
  - Zhang, Bhatt and Zuckerman, J. Chem. Theory Comput. 2010, 6, 3048
