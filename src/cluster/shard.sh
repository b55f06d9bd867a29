#!/bin/bash
# One shard of a sweep. It reads a copy of the spec, so editing the original does not change it.
#SBATCH --open-mode=append
#SBATCH --requeue

@SETTINGS@
shard=$((SLURM_ARRAY_TASK_ID + ${1:-0}))

# Changes whenever this shard saves results.
checkpoints() {
    (cd "$parts" && printf '%s\n' "shard-$shard-of-$shards".*.part) 2>/dev/null | cksum
}

before=$(checkpoints)
"$pollsweep" run --frozen "$spec" -o "$output" --shard "$shard/$shards" "${options[@]}" &
solver=$!
# Slurm's early warning reaches only this shell. On any of these the solver saves and exits with 75.
trap 'kill -TERM "$solver" 2>/dev/null' INT TERM HUP USR1 USR2
while kill -0 "$solver" 2>/dev/null; do
    wait "$solver"
done
wait "$solver"
status=$?

# A solver that a signal caught in its first instant has died of it.
if ((status != 75 && status != 143)); then
    exit "$status"
fi
# A job that was cancelled, or that Slurm requeues by itself, is no longer running.
if [[ $(squeue --noheader --jobs="${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID" --format=%T) != RUNNING ]]; then
    echo "not requeued: Slurm has ended this job" >&2
elif ((${SLURM_RESTART_COUNT:-0} >= max_requeues)); then
    echo "not requeued: that was done $max_requeues times; submit again to go on" >&2
elif [[ $(checkpoints) == "$before" ]]; then
    echo "not requeued: no point was finished; submit again with a longer time limit" >&2
else
    echo "requeueing" >&2
    scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"
fi
exit 75
