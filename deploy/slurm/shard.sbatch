#!/usr/bin/env bash
# One shard of the array that submit-shards queues.
#SBATCH --job-name=replicarlo-shard
#SBATCH --output=replicarlo-%A-%a.log
#SBATCH --open-mode=append
#SBATCH --requeue
#SBATCH --signal=B:USR1@60
set -euo pipefail

experiment=$1 count=$2 shards=$3
index=$SLURM_ARRAY_TASK_ID

# USR1 warns of the time limit. The count ends a job that never gets anywhere.
trap '((${SLURM_RESTART_COUNT:-0} >= ${REPLICARLO_REQUEUES:-20})) ||
    scontrol requeue "${SLURM_ARRAY_JOB_ID}_$index" || true' USR1
# The run has time to store its last portions only while this script lives.
trap wait EXIT

# In the background, since a trap waits for a command in the foreground.
replicarlo run "$experiment" --shard "$index/$count" --store "$shards/$index" \
    --threads "${SLURM_CPUS_PER_TASK:-1}" >/dev/null &
run=$!
while kill -0 "$run" 2>/dev/null; do wait "$run" || true; done
wait "$run"
