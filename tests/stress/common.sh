# shellcheck shell=bash
# What the stress scripts share. They use an existing build, and work in a folder of their own.

# shellcheck source=run/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/../../run/setup.sh"
export OMPI_MCA_odls_base_sigkill_timeout=0

if [[ ! -x $BUILD/bin/mfgmix ]] || ! command -v h5dump >/dev/null; then
    echo "Run run/test first, which builds mfgmix and installs h5dump." >&2
    exit 2
fi
WORK=$(mktemp -d)
cd "$WORK" || exit 1
trap 'rm -rf "$WORK"' EXIT

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

# Prints a table of three overlapping groups. Arguments: rows and columns.
make_table() {
    awk -v rows="$1" -v columns="$2" 'BEGIN {
        srand(1)
        for (n = 0; n <= rows; n++)
            for (d = 0; d < columns; d++)
                printf "%s%s", n ? int(4 * rand() ^ ((n + d) % 3 ? 2 : 0.7)) : "q" d,
                    d + 1 < columns ? "," : "\n"
    }'
}

# Succeeds if the second file is sound and has the first one's bits in the datasets that follow.
same_datasets() {
    local dataset
    mfgmix info "$2" >/dev/null || return 1
    for dataset in "${@:3}"; do
        h5dump -d "$dataset" -b -o first.bin "$1" >/dev/null &&
            h5dump -d "$dataset" -b -o second.bin "$2" >/dev/null &&
            [[ -s first.bin ]] && cmp -s first.bin second.bin || return 1
    done
}

same_result() {
    same_datasets "$1" "$2" alpha pi responsibility sample_log_likelihood start_log_likelihood
}
