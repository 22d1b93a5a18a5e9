#!/usr/bin/env bash
# The merge that submit-shards queues. It prints the results, or names the unfinished shards.
#SBATCH --job-name=replicarlo-merge
#SBATCH --output=replicarlo-%j.log
set -euo pipefail

experiment=$1 count=$2 shards=$3

stores=()
for ((index = 1; index <= count; index++)); do stores+=("$shards/$index"); done
exec replicarlo merge "$experiment" "${stores[@]}"
