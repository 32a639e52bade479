#!/usr/bin/env bash
# Runs every test. Needs Rust and a C compiler; cargo fetches the rest.
# With STREAMRANK_REFERENCE_DATA set, the tests on public graphs run too.
set -euo pipefail
cd "$(dirname "$0")/.."

options=()
if [[ -n "${STREAMRANK_REFERENCE_DATA:-}" ]]; then
    options+=(--include-ignored)
fi
cargo test --locked --no-fail-fast "$@" -- ${options[@]+"${options[@]}"}
