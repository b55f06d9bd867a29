#!/bin/bash
# Writes the tables once the shards have ended, or says what is missing.
#SBATCH --open-mode=append

@SETTINGS@
exec "$pollsweep" merge "$output"
