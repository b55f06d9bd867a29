#!/bin/bash
# Writes the tables once the shards have ended, or says what is missing, and why.
#SBATCH --open-mode=append

@SETTINGS@
"$pollsweep" merge "$output"
status=$?
if ((status == 75)); then
    cd "$logs" && grep -sHE '^(not requeued|killed|error)|had run for|DUE TO|oom.kill' shard*.log | tail -n 20 >&2
fi
exit "$status"
