# shellcheck shell=bash
# What the scripts here share: packages, the build, Python and mpirun. Source it.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
BUILD=${MFGMIX_BUILD_DIR:-$ROOT/build}
export OUT=${MFGMIX_OUT_DIR:-$ROOT/out}
export FASHION=${FASHION_MNIST_DIR:-/usr/share/datasets/fashion-mnist}
export PATH="$BUILD/bin:$PATH"

BUILD_PACKAGES=(build-essential cmake pkg-config openmpi-bin libopenmpi-dev libhdf5-openmpi-dev
    zlib1g-dev libinih-dev libcsv-dev librandom123-dev libreadstat-dev libgsl-dev libstb-dev
    libutf8proc-dev)
REPORT_PACKAGES=(python3 python3-h5py python3-numpy python3-matplotlib)
# shellcheck disable=SC2034 # for the scripts that run the tests
TEST_PACKAGES=(libcunit1-dev liblapacke-dev python3-pytest python3-pandas python3-xarray
    python3-netcdf4 python3-scipy python3-sklearn python3-anndata netcdf-bin hdf5-tools procps strace)

# Installs those of the given packages that are missing. Without apt, only names them.
install_packages() {
    if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian or Ubuntu. Make sure that your system's equivalents of these" \
            "packages are installed: $*"
        return 0
    fi
    local package missing=() as_root=()
    for package in "$@"; do
        if [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) != installed* ]]; then
            missing+=("$package")
        fi
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || as_root=(sudo)
    echo "Installing with ${as_root[*]:+sudo }apt-get: ${missing[*]}"
    "${as_root[@]}" apt-get update -qq || echo "The package lists could not all be updated." >&2
    if ! "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq \
        --no-install-recommends "${missing[@]}" >/dev/null; then
        echo "These packages could not be installed: ${missing[*]}" >&2
        return 1
    fi
}

# Installs what building and reporting need, and any further packages given.
set_up() {
    install_packages "${BUILD_PACKAGES[@]}" "${REPORT_PACKAGES[@]}" "$@"
}

cores() {
    getconf _NPROCESSORS_ONLN
}

# Configures with the given CMake options, and builds. The log is shown only on failure.
build() {
    echo "Building in $BUILD"
    mkdir -p "$BUILD"
    if ! { cmake -S "$ROOT" -B "$BUILD" "$@" && cmake --build "$BUILD" --parallel "$(cores)"; } \
        >"$BUILD/build.log" 2>&1; then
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
