#!/usr/bin/env bash
# Installs Open MPI, and the libclang that its Rust bindings are made with, where they are missing.
set -euo pipefail

has_libclang() {
    [[ -n "${LIBCLANG_PATH:-}" || "$(uname)" == Darwin ]] ||
        compgen -G '/usr/lib/llvm-*/lib/libclang.so' >/dev/null ||
        compgen -G '/usr/lib*/libclang.so' >/dev/null
}

if command -v mpirun >/dev/null && command -v mpicc >/dev/null && has_libclang; then
    exit 0
fi

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

echo "Installing Open MPI and libclang" >&2
if command -v apt-get >/dev/null; then
    as_root apt-get update --quiet
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install --yes --quiet libopenmpi-dev openmpi-bin libclang-dev
elif command -v brew >/dev/null; then
    brew install open-mpi
else
    echo "Install Open MPI and libclang with this system's package manager, then run this again." >&2
    exit 1
fi
