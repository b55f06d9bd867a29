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

if ((status == 137)); then
    echo "killed: most likely for lack of memory; submit again with a higher --mem, or a lower --memory" >&2
fi
# A solver that a signal caught in its first instant has died of it.
if ((status != 75 && status != 143)); then
    exit "$status"
fi

# Inherited filters would hide this job.
unset "${!SQUEUE_@}" "${!SCONTROL_@}" SLURM_CLUSTERS
job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID

# A busy controller drops requests.
patiently() {
    for pause in 1 2 4; do
        "$@" && return
        sleep "$pause"
    done
    "$@"
}

read_state() {
    state=$(squeue --noheader --states=all --jobs="$job" --format=%T) && [[ -n $state ]]
}

if ! patiently read_state; then
    echo "squeue does not answer, so this job is taken to be running" >&2
    state=RUNNING
fi
# A job that was cancelled or preempted is no longer running.
if [[ $state != RUNNING && $state != SIGNALING ]]; then
    echo "not requeued: Slurm has ended this job ($state)" >&2
elif ((${SLURM_RESTART_COUNT:-0} >= max_requeues)); then
    echo "not requeued: that was done $max_requeues times; submit again to go on" >&2
elif [[ $(checkpoints) == "$before" ]]; then
    echo "not requeued: no point was finished; submit again with a longer time limit" >&2
else
    echo "requeueing" >&2
    # Slurm then ends this script, perhaps before scontrol has returned.
    trap 'exit 75' TERM
    patiently scontrol requeue "$job" || echo "not requeued: scontrol failed; submit again to go on" >&2
fi
exit 75
