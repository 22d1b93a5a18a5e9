#!/usr/bin/env bash
# A coordinator, and a worker for each task, in one job:
#
#   sbatch --ntasks 8 --cpus-per-task 4 --time 2:00:00 coordinator.sbatch FILE [SUBMIT OPTION...]
#
#SBATCH --job-name=replicarlo
#SBATCH --output=replicarlo-%j.log
#SBATCH --open-mode=append
#SBATCH --no-kill
#SBATCH --requeue
#SBATCH --signal=B:USR1@60
set -euo pipefail

experiment=${1:?give the experiment FILE}
store=${REPLICARLO_STORE:-.replicarlo}
threads=${SLURM_CPUS_PER_TASK:-1}
job=$SLURM_JOB_ID
unset REPLICARLO_ACCESS REPLICARLO_COORDINATOR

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
    jobs -p | xargs -r kill 2>/dev/null || true
    wait
    ((status == 0)) || requeue_if_preempted
}
trap finish EXIT
trap 'exit 143' TERM

# USR1 warns of the time limit. The count ends a job that never gets anywhere.
trap '((${SLURM_RESTART_COUNT:-0} >= ${REPLICARLO_REQUEUES:-20})) ||
    scontrol requeue "$job" || true' USR1

# It prints once it has written the access files. Port 0 takes a free one on a shared node.
# The job is for one run, which `submit` resumes; the store's other unfinished runs stay as they are.
listen=${REPLICARLO_LISTEN:-0.0.0.0:0}
coproc { exec replicarlo coordinator --store "$store" --listen "$listen" --no-resume; }
coordinator=$!
read -r -u "${COPROC[0]}"

# Workers that cannot run the model fall idle, and their exit frees the allocation.
srun --cpus-per-task "$threads" --no-kill --kill-on-bad-exit=0 --wait 0 \
    replicarlo worker --access "$store/worker.access" --threads "$threads" \
    --allow-scripts --idle-exit 300 &
workers=$!

replicarlo submit "$experiment" --access "$store/client.access" --wait "${@:2}" &
submission=$!

while kill -0 "$submission" 2>/dev/null; do
    if ! kill -0 "$coordinator" 2>/dev/null || ! kill -0 "$workers" 2>/dev/null; then
        echo "The coordinator or all the workers have stopped. The same job resumes the run." >&2
        exit 1
    fi
    # A trap would wait for a sleep in the foreground.
    sleep 1 &
    wait $! || true
done

# Signalled through Slurm, workers leave in good order. A signal to srun would kill them.
scancel --signal TERM "$job.0" 2>/dev/null || true
for _ in {1..10}; do kill -0 "$workers" 2>/dev/null && sleep 0.5; done
wait "$submission"
