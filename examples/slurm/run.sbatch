#!/bin/bash
# A run that may outlast its time limit:  sbatch run.sbatch case.toml [more flags of `mixpot run`]
#
# Shortly before the limit the run writes a checkpoint, and the job goes back into the queue to continue from it.
# The lead time of --signal must cover one step and the writing of the checkpoint.
#
#SBATCH --job-name=mixpot
#SBATCH --time=04:00:00
#SBATCH --cpus-per-task=2
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append

set -u
case_file=${1:?give the case file}
shift
# A job keeps its number when it is requeued. Set CHECKPOINT to continue the run of another job.
checkpoint=${CHECKPOINT:-mixpot-$SLURM_JOB_ID.checkpoint}
messages=mixpot-$SLURM_JOB_ID-start-${SLURM_RESTART_COUNT:-0}.log

# The shell handles signals only while it waits, so the run goes into the background.
mixpot run "$case_file" --checkpoint "$checkpoint" --resume-if-present \
    --threads "${SLURM_CPUS_PER_TASK:-1}" "$@" 2>"$messages" &
run=$!

# Only this shell gets the warning of the time limit. SIGTERM reaches the run too, which the shell must outlive.
time_is_short=false
trap 'time_is_short=true; kill -USR1 "$run"' USR1
trap : TERM

# A signal ends a wait early. Once the run has gone, a last wait gives its status.
while kill -0 "$run" 2>/dev/null; do wait "$run"; done
wait "$run"
status=$?
cat "$messages" >&2

# A failure has status 1 too, but offers no checkpoint. SIGTERM needs no requeue from here: it means that the job was
# cancelled, or that it was preempted and Slurm requeues it.
if $time_is_short && [ "$status" -eq 1 ] && grep -q "resume it from" "$messages"; then
    scontrol requeue "$SLURM_JOB_ID" && exit 0
fi
exit "$status"
