#!/usr/bin/env bash
# Installs the program from git, from its package and from the wheel in dist/, and uses each outside the checkout.
set -euo pipefail
cd "$(dirname "$0")/.."
checkout=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

try() {
    local pollsweep=$scratch/$1/bin/pollsweep
    mkdir "$scratch/$1-study"
    (
        cd "$scratch/$1-study"
        "$pollsweep" init >study.toml
        "$pollsweep" run study.toml
        "$pollsweep" report output/study
        grep -q "plotly.js v" output/study/report.html
    )
}

python3 -m venv "$scratch/wheel"
"$scratch/wheel/bin/pip" install --quiet --no-index dist/pollsweep-*abi3*manylinux2014*.whl
try wheel
(cd "$scratch/wheel-study" && ../wheel/bin/python -c 'import pollsweep; assert pollsweep.solve("study.toml", load=0.5)')
newest=$(objdump -T "$scratch"/wheel/lib/python*/site-packages/pollsweep/*.so | grep -o 'GLIBC_[0-9.]*' | sort -V | tail -n 1)
[[ $(printf '%s\n' "$newest" GLIBC_2.17 | sort -V | tail -n 1) == GLIBC_2.17 ]]

# Sharing the target folder spares two more builds of polars; the program in it is put back afterwards.
install() { cargo install --quiet --locked --target-dir "$checkout/target" --root "$scratch/$1" "${@:2}"; }
install git --git "file://$checkout" pollsweep
try git

cargo package --quiet --locked --allow-dirty --no-verify --target-dir "$scratch/target"
tar -xf "$scratch"/target/package/pollsweep-*.crate -C "$scratch/target"
install package --path "$scratch"/target/pollsweep-*/
try package

cargo build --quiet --release --locked
echo "install: 5 passed, 0 failed"
