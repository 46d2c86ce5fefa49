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
LAST_SECONDS=15

# The last task of an array has the array's own SLURM_JOB_ID, which would name every task.
id=${SLURM_ARRAY_JOB_ID:+${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID}
id=${id:-$SLURM_JOB_ID}

requeue() {
    echo "Stopped ahead of the time limit; requeueing job $id."
    exec scontrol requeue "$id"
}

# Slurm signals this shell alone. mpirun and srun both pass USR1 on to the ranks, and wait for them.
warned=0 job=
trap 'warned=1; kill -USR1 $job 2>/dev/null' USR1

# If the site's launcher drops the signal, --max-time stops the run a little before the limit.
limit=() deadline=
left=$(squeue --noheader --jobs "$id" --format %L | head -n 1)
if [[ $left =~ ^(([0-9]+)-)?(([0-9]+):)?([0-9]+):([0-9]+)$ ]]; then
    limit=(--max-time "$left")
    part=("${BASH_REMATCH[@]}")
    hours=$((10#0${part[2]} * 24 + 10#0${part[4]}))
    deadline=$((SECONDS + (hours * 60 + 10#${part[5]}) * 60 + 10#${part[6]}))
fi

"${launcher[@]}" "${MFGMIX:-mfgmix}" "$1" "${limit[@]}" "${@:2}" --resume &
job=$!
while kill -0 "$job" 2>/dev/null; do
    # A write that is still going on would be killed at the limit, and the job lost with it. The
    # next job starts from the last checkpoint.
    if [[ $deadline ]] && ((SECONDS >= deadline - LAST_SECONDS)); then
        requeue
    fi
    sleep 0.5
done
wait "$job"
status=$?

# Ranks that are warned before they have started die of the signal, having done no work.
if ((status == EXIT_STOPPED || (warned && status == 128 + $(kill -l USR1)))); then
    requeue
fi
exit "$status"
