# Everything that run/quickstart and run/test need, for a user without root. CMake fetches the few
# small libraries that conda-forge lacks.
name: mfgmix
channels:
  - conda-forge
  - nodefaults
dependencies:
  # The program
  - binutils
  - c-compiler
  - cmake
  - make
  - pkg-config
  - openmpi
  - hdf5=*=mpi_openmpi_*
  - gsl
  - libiconv
  - libutf8proc
  - readstat
  - zlib
  # The Python package
  - python
  - pip
  - h5py
  - matplotlib-base
  - numpy
  - pandas
  - polars
  - pyarrow
  - pylatexenc
  - python-docx
  - scikit-learn
  - scipy
  # The tests
  - anndata
  - cunit
  - netcdf4
  - openblas
  - procps-ng
  - pytest
  - strace
  - xarray
