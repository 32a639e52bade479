#!/usr/bin/env bash
# Runs every test, those under MPI too. Needs Rust and a C compiler, and installs Open MPI.
# With STREAMRANK_REFERENCE_DATA set, the tests on public graphs run too.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/install-mpi.sh

# Many tests mostly wait for processes.
options=(--test-threads "$((2 * $(getconf _NPROCESSORS_ONLN)))")
if [[ -n "${STREAMRANK_REFERENCE_DATA:-}" ]]; then
    options+=(--include-ignored)
fi
cargo test --locked --no-fail-fast --features mpi "$@" -- "${options[@]}"
