# An environment that needs no compiler, with PETSc and MUMPS for runs on several ranks.
# In the clone:  conda env create -f environment.yml && conda activate sfepy-maxwell
name: sfepy-maxwell
channels:
  - conda-forge
dependencies:
  - python=3.12
  - sfepy=2026.3
  - petsc=*=real*
  - petsc4py
  - mpi4py
  - mpich
  - pip
  - pip:
      - .[fast,amg]
