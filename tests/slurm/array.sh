#!/usr/bin/env bash
# Takes a sweep through a real Slurm: a warning and a requeue, a preemption, a cancel, and a second submission.
set -euo pipefail
pollsweep=$(realpath "$1")
# shellcheck source=tests/slurm/cluster.sh
source "$(dirname "$0")/cluster.sh"

install_slurm
scratch=$(mktemp -d)
chmod 755 "$scratch"
finish() {
    local status=$?
    ((status == 0)) || tail -n 15 "$scratch"/*/slurm/*/*.log "$scratch"/cluster/*.log >&2 || true
    stop_slurm
    rm -rf "$scratch"
}
trap finish EXIT
start_slurm "$scratch/cluster"
cd "$scratch"

out="it's 100%j \$done"
cat >original.toml <<'END'
[sweep]
load = { from = 0.5, to = 0.7, points = 6000 }

[[queue]]
count = 3
arrival_rate = "load * i / 6"
service = 1
switchover = 0.1
discipline = "k-limited"
k = 2
END
cp original.toml spec.toml

passed=0
check() {
    echo "checking that $1"
    "${@:2}"
    passed=$((passed + 1))
}
parts() { find "$out/checkpoints/parts" -name "shard-$1-of-2.*.part" 2>/dev/null | sort | cksum; }
has_saved_since() { [[ $(parts "$1") != "$2" ]]; }
logged() { grep -rqs --include="$1" "$2" "$out/slurm"; }
fails() { ! "$@"; }
not_logged() { ! logged "$@"; }
starts() { [[ $(cat "$out"/slurm/submission-1/shard-*_"$1".log | grep -c "^shard $1/2: ") == "$2" ]]; }
figures() { "$pollsweep" show "$1" --format csv | cut -d, -f1-25; }

nothing=$(parts 0 || true)
array=$(SQUEUE_PARTITION=other "$pollsweep" submit spec.toml --shards 2 -o "$out" -- --time=10 --quiet | sed -n 1p)
check "a second submission notices the first" fails "$pollsweep" submit spec.toml --shards 2 -o "$out"
echo "edited while the jobs wait" >spec.toml

within 60 has_saved_since 0 "$nothing"
scancel --batch --signal=USR1 "${array}_0"
within 60 has_saved_since 1 "$nothing"
scontrol requeue "${array}_1"
check "a warned shard saves and requeues itself" within 30 logged "shard-*_0.log" "^requeueing"
check "a preempted shard saves and leaves requeueing to Slurm" within 30 logged "shard-*_1.log" "Slurm has ended this job"

check "the preempted shard starts again" within 200 starts 1 2
scancel "${array}_1"
within 200 queue_is_empty
check "the warned shard resumed and finished" logged "shard-*_0.log" "already done; solving"
check "the cancelled shard was not requeued" not_logged "shard-*_1.log" "^requeueing"
check "the merge names what is missing" logged "merge-*.log" "unfinished shards, of 2: 1$"
check "no table passes for complete" test ! -e "$out/results.parquet"

cp original.toml spec.toml
"$pollsweep" submit spec.toml --shards 2 -o "$out" -- --cpus-per-task=2 --mem=1G
within 200 queue_is_empty
check "only the missing shard ran again" test "$(find "$out/slurm/submission-2" -name 'shard-*.log' | wc -l)" = 1
"$pollsweep" run original.toml -o undisturbed
check "the table is that of an undisturbed run" cmp <(figures "$out") <(figures undisturbed)

sed 's/points = 6000/points = 40/' original.toml >small.toml
SLURM_JOB_ID=1 SLURM_MEM_PER_NODE=300 "$pollsweep" submit small.toml --shards 5 --max-running 2 -o small
within 200 queue_is_empty
check "arrays of three take turns, and the merge follows" test -e small/results.parquet
check "no shard takes the memory of a parent job" fails grep -rq "within 60 MiB" small/slurm
echo "slurm: $passed passed, 0 failed"
