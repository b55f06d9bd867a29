#!/bin/bash
# Writes the tables once the shards have ended, or says what is missing.
#SBATCH --output=merge-%j.log
#SBATCH --open-mode=append

@SETTINGS@
exec "$pollsweep" merge "$output"
