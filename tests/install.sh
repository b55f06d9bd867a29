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
"$scratch/wheel/bin/pip" install --quiet --no-index dist/pollsweep-*.whl
try wheel

# Sharing the target folder spares two more builds of polars; the program in it is put back afterwards.
install() { cargo install --quiet --locked --target-dir "$checkout/target" --root "$scratch/$1" "${@:2}"; }
install git --git "file://$checkout" pollsweep
try git

cargo package --quiet --locked --allow-dirty --no-verify --target-dir "$scratch/target"
tar -xf "$scratch"/target/package/pollsweep-*.crate -C "$scratch/target"
install package --path "$scratch"/target/pollsweep-*/
try package

cargo build --quiet --release --locked
echo "install: 3 passed, 0 failed"
