#!/usr/bin/env bash
# Runs a fit or a bootstrap that may outlast the time limit: it checkpoints ahead of the limit and
# requeues itself until the output is complete.
#
#   sbatch --nodes 4 --ntasks-per-node 32 --time 12:00:00 run/slurm.sbatch fit my.ini
#
# The arguments are those of mfgmix. MFGMIX names the program if it is not on PATH, and
# MFGMIX_LAUNCHER replaces mpirun, for instance with "srun --mpi=pmix".
#
#SBATCH --job-name=mfgmix
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@180
set -uo pipefail

read -r -a launcher <<<"${MFGMIX_LAUNCHER:-mpirun}"
EXIT_STOPPED=75

# Slurm signals this shell alone. mpirun and srun both pass USR1 on to the ranks, and wait for them.
warned=0 job=
trap 'warned=1; kill -USR1 $job 2>/dev/null' USR1

# If the site's launcher drops the signal, --max-time stops the run a little before the limit.
limit=()
left=$(squeue --noheader --jobs "$SLURM_JOB_ID" --format %L | head -n 1)
if [[ $left == *:* ]]; then
    limit=(--max-time "$left")
fi

"${launcher[@]}" "${MFGMIX:-mfgmix}" "$1" "${limit[@]}" "${@:2}" --resume &
job=$!
# A signal interrupts wait, so wait again for as long as the job lives, and then for its code.
while kill -0 "$job" 2>/dev/null; do
    wait "$job"
done
wait "$job"
status=$?

# Ranks that are warned before they have started die of the signal, having done no work.
if ((status == EXIT_STOPPED || (warned && status == 128 + $(kill -l USR1)))); then
    echo "Stopped ahead of the time limit; requeueing job $SLURM_JOB_ID."
    exec scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
