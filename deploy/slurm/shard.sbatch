#!/usr/bin/env bash
# One shard of an array that submit-shards queues.
#SBATCH --job-name=replicarlo-shard
#SBATCH --output=replicarlo-%A-%a.log
#SBATCH --open-mode=append
#SBATCH --requeue
#SBATCH --signal=B:USR1@60
set -euo pipefail

experiment=$1 count=$2 shards=$3
# The fourth argument is the number of shards in earlier arrays.
index=$((${4:-0} + SLURM_ARRAY_TASK_ID))
job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID

# Preemption with a grace time signals the job while it still counts as running. If it then simply
# ended, it would have failed and not be requeued.
requeue_if_preempted() {
    [[ $(scontrol show job "$job") =~ JobState=RUNNING.*PreemptTime=[0-9] ]] || return 0
    echo "The job is being preempted, and will resume once it is requeued." >&2
    # Slurm ends the job: at once, or after the grace time if it may not requeue itself.
    scontrol requeue "$job" || true
    sleep infinity
}

finish() {
    local status=$?
    # The run has time to store its last portions only while this script lives.
    jobs -p | xargs -r kill 2>/dev/null || true
    wait
    ((status == 0)) || requeue_if_preempted
}
trap finish EXIT
trap 'exit 143' TERM

# USR1 warns of the time limit. The count ends a job that never gets anywhere.
trap '((${SLURM_RESTART_COUNT:-0} >= ${REPLICARLO_REQUEUES:-20})) ||
    scontrol requeue "$job" || true' USR1

# In the background, since a trap waits for a command in the foreground.
replicarlo run "$experiment" --shard "$index/$count" --store "$shards/$index" \
    --threads "${SLURM_CPUS_PER_TASK:-1}" >/dev/null &
run=$!
while kill -0 "$run" 2>/dev/null; do wait "$run" || true; done
wait "$run"
