# shellcheck shell=bash
# What the scripts here share: packages, the build, Python and mpirun. Source it.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
BUILD=${MFGMIX_BUILD_DIR:-$ROOT/build}
export OUT=${MFGMIX_OUT_DIR:-$ROOT/out}
export FASHION=${FASHION_MNIST_DIR:-/usr/share/datasets/fashion-mnist}
export PATH="$BUILD/bin:$PATH"

REPORT_MODULES="h5py, matplotlib, numpy"
REPORT_PACKAGES="python3 python3-h5py python3-matplotlib python3-numpy"
TEST_MODULES="$REPORT_MODULES, netCDF4, pandas, pytest, scipy, sklearn, xarray"
TEST_PACKAGES="$REPORT_PACKAGES python3-netcdf4 python3-pandas python3-pytest python3-scipy
    python3-sklearn python3-xarray"

# For root on Debian or Ubuntu, installs those of the given packages that are missing. For anyone
# else it does nothing.
install_packages() {
    ((EUID == 0)) && command -v apt-get >/dev/null || return 0
    local package missing=()
    for package in "$@"; do
        if [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) != installed* ]]; then
            missing+=("$package")
        fi
    done
    ((${#missing[@]})) || return 0
    echo "Installing with apt-get: ${missing[*]}"
    apt-get update -qq || echo "The package lists could not all be updated." >&2
    if ! DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" \
        >/dev/null; then
        echo "These packages could not be installed: ${missing[*]}" >&2
        return 1
    fi
}

has_programs() {
    hash "$@"
}

# Succeeds if the compiler, or CMake's list of prefixes, has the header. Prints the header's macros.
has_header() {
    local prefixes=${HDF5_ROOT:-}:${CMAKE_PREFIX_PATH:-}:
    CPATH=${prefixes//://include:}${CPATH:-} "${CC:-cc}" -E -dM -include "$1" -x c /dev/null
}

has_parallel_hdf5() {
    has_programs h5pcc || [[ $(has_header H5pubconf.h) == *"H5_HAVE_PARALLEL 1"* ]]
}

# Arguments: what is needed, the Debian packages that hold it, and a command that looks for it.
need() {
    "${@:3}" &>/dev/null || { lacking+=("$1") && want "$2" false; }
}

# Arguments: Debian packages that the scripts can do without, and a command that looks for them.
want() {
    local package
    "${@:2}" &>/dev/null || for package in $1; do packages+=("$package"); done
}

look_for_build_tools() {
    need "a C compiler" build-essential has_header stdio.h
    need "make" make has_programs make
    need "CMake" cmake has_programs cmake
    need "MPI (mpicc and mpirun)" "openmpi-bin libopenmpi-dev" has_programs mpicc mpirun
    need "parallel HDF5" libhdf5-openmpi-dev has_parallel_hdf5
    need "GSL" libgsl-dev has_header gsl/gsl_cdf.h
    need "zlib" zlib1g-dev has_header zlib.h
    want libreadstat-dev has_header readstat.h
    want libinih-dev has_header ini.h
    want libcsv-dev has_header csv.h
    want libutf8proc-dev has_header utf8proc.h
    want librandom123-dev has_header Random123/philox.h
    want libstb-dev has_header stb/stb_sprintf.h
    want "$REPORT_PACKAGES" find_python "$REPORT_MODULES"
}

look_for_test_tools() {
    look_for_build_tools
    need "pkg-config" pkg-config has_programs pkg-config
    need "CUnit" libcunit1-dev has_header CUnit/Basic.h
    need "LAPACKE" liblapacke-dev has_header lapacke.h
    need "h5dump" hdf5-tools has_programs h5dump
    need "ncdump" netcdf-bin has_programs ncdump
    need "pgrep" procps has_programs pgrep
    need "one Python 3 with all of $TEST_MODULES" "$TEST_PACKAGES" find_python "$TEST_MODULES"
    want python3-anndata find_python "$TEST_MODULES, anndata"
    want "python3-docx python3-pylatexenc" find_python "$TEST_MODULES, docx, pylatexenc"
    want strace has_programs strace
}

# Runs one of the two functions above, and installs what it can. Fails if a need is still not met.
provide() {
    local lacking=() packages=()
    "$1"
    install_packages "${packages[@]}"
    ((${#lacking[@]})) || return 0
    lacking=() packages=()
    "$1"
    ((${#lacking[@]})) || return 0
    cat >&2 <<TEXT
These are needed, and were not found:
$(printf '  - %s\n' "${lacking[@]}")

Get them in one of these ways, and run this script again. docs/install.md says more.
  - On a cluster, load their modules.
  - Without root, use conda-forge:
      conda env create -f $ROOT/tools/packaging/environment.yml
      conda activate mfgmix
  - On Debian or Ubuntu, have root run:
      apt-get install $(printf '%s\n' "${packages[@]}" | sort -u | xargs)
TEXT
    return 1
}

# Provides what building and reporting need, and installs any further packages given.
set_up() {
    provide look_for_build_tools
    install_packages "$@"
}

# Counts the cores that this process may use, which in a cluster's job are not all of the node's.
cores() {
    env -u OMP_NUM_THREADS nproc
}

# Configures with the given CMake options, and builds. The log is shown only on failure, apart from
# its notices of libraries that are fetched or left out.
build() {
    echo "Building in $BUILD"
    mkdir -p "$BUILD"
    if ! { cmake -S "$ROOT" -B "$BUILD" "$@" 2>&1 | tee "$BUILD/build.log" | sed -n 's/^mfgmix: //p' &&
        cmake --build "$BUILD" --parallel "$(cores)" >>"$BUILD/build.log" 2>&1; }; then
        tail -n 40 "$BUILD/build.log" >&2
        return 1
    fi
}

# Prints the first Python that can import the given modules, which are separated by commas.
find_python() {
    local python
    for python in "${MFGMIX_PYTHON:-python3}" python3 /usr/bin/python3; do
        if "$python" -c "import $1" 2>/dev/null; then
            command -v "$python"
            return 0
        fi
    done
    echo "No Python 3 has these modules: $1. Install them, or set MFGMIX_PYTHON." >&2
    return 1
}

# Open MPI counts cores rather than threads, and refuses to run as root unless told.
export OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
if ((EUID == 0)); then
    export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
fi

# Runs a command on RANKS ranks: by default one for each core, up to four.
on_ranks() {
    mpirun -n "${RANKS:-$(($(cores) < 4 ? $(cores) : 4))}" "$@"
}
