#!/usr/bin/env bash
# The Dockerfile runs this after installing, to drop what the image does not need. Licence texts stay.
set -euo pipefail
shopt -s nullglob

here=$(realpath "${BASH_SOURCE[0]}")
[[ $here == /opt/stpod/scripts/* && ! -e /opt/stpod/tests ]] ||
    { echo "error: this deletes system files, and is only for the Dockerfile" >&2; exit 1; }

venv=/opt/stpod/.venv
packages=$(echo $venv/lib/python3.*/site-packages)

# Other packages' tests, examples and static libraries
find "$packages" -type d -name tests -prune -exec rm -rf {} +
find $venv -name '*.a' -delete
rm -rf $venv/share/man $venv/share/doc/gmsh/{examples,tutorials}

# The parts of libigl that have stricter licences than its core, and that the package does not import
rm -rf "$packages"/igl/{copyleft,triangle}

# Symbols for debuggers. Stripping can break a library that was patched for its wheel, so only these lose them.
strip --strip-unneeded "$packages"/vtkmodules/*.so "$packages"/petsc4py/lib/*.so "$packages"/slepc4py/lib/*.so

# A wheel cannot hold links, so it repeats a library under each of its names.
hardlink --quiet --ignore-time --minimum-size 100K $venv

# FFCx needs a plain C compiler, without sanitisers and link-time optimisation.
rm -f /usr/lib/x86_64-linux-gnu/lib{asan,hwasan,lsan,tsan,ubsan}.so.* \
    /usr/lib/gcc/x86_64-linux-gnu/*/lib{asan,hwasan,lsan,tsan,ubsan}.* \
    /usr/libexec/gcc/x86_64-linux-gnu/*/lto1 /usr/bin/*lto-dump* \
    /usr/lib/python3.*/config-*/libpython3*.a

find /usr/share/doc -type f ! -name copyright -delete
rm -rf /var/lib/apt/lists/* /var/cache/apt/* /usr/share/{info,locale,man}/*
