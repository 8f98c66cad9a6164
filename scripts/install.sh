#!/usr/bin/env bash
# Builds .venv/ with the tested versions. Missing system packages are installed when this runs as root on
# Debian or Ubuntu, and are named otherwise. A second call only checks, in a fraction of a second.
#
#   scripts/install.sh            the product
#   scripts/install.sh --tests    also pytest, ruff, mypy, Sphinx and the browser that the tests drive
#   PYTHON=/path/to/python3.13    chooses the interpreter of a new .venv/
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# library:Debian package. gmsh loads all but the last, which lets PyVista draw without a display.
LIBRARIES=(
    libGL.so.1:libgl1 libGLU.so.1:libglu1-mesa libX11.so.6:libx11-6 libXcursor.so.1:libxcursor1
    libXext.so.6:libxext6 libXfixes.so.3:libxfixes3 libXft.so.2:libxft2 libXinerama.so.1:libxinerama1
    libXrender.so.1:libxrender1 libfontconfig.so.1:libfontconfig1 libgomp.so.1:libgomp1 libEGL.so.1:libegl1
)

say() { printf '%s\n' "$@" >&2; }
fail() { say "error: $1" "${@:2}"; exit 1; }
has() { command -v "$1" >/dev/null; }
can_install() { [[ $EUID == 0 ]] && has apt-get; }
is_recent() { "$1" -c 'import sys; sys.exit(sys.version_info < (3, 12))' 2>/dev/null; }

refresh_package_lists() {
    [[ -n ${lists_are_fresh-} ]] || apt-get update -qq >&2 || say "warning: apt-get update failed"
    lists_are_fresh=yes
}

apt_install() {
    say "Installing system packages: $*"
    refresh_package_lists
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

check_platform() {
    local glibc
    glibc=$(getconf GNU_LIBC_VERSION 2>/dev/null) || glibc="glibc 0"
    [[ $(uname -sm) == "Linux x86_64" ]] && printf '%s\n' 2.34 "${glibc#* }" | sort -VC ||
        fail "the DOLFINx wheel needs Linux on x86-64 with glibc 2.34 or newer." \
            "On this system, take DOLFINx from conda-forge: see docs/install.md."
}

# Each candidate is run, since a pyenv shim can exist and fail.
find_python() {
    local candidate
    for candidate in python3.12 python3.13 python3 python3.14 python \
        "${PYENV_ROOT:-${HOME-}/.pyenv}"/versions/3.*/bin/python3 \
        "${HOME-}"/.local/share/uv/python/cpython-3.*/bin/python3; do
        is_recent "$candidate" && echo "$candidate" && return
    done
    return 1
}

choose_python() {
    if [[ -n ${PYTHON-} ]]; then
        is_recent "$PYTHON" || fail "PYTHON=$PYTHON is not a working Python 3.12 or newer."
        python=$PYTHON
        return
    fi
    python=$(find_python) && return
    if can_install; then
        refresh_package_lists
        apt-get satisfy -s 'python3 (>= 3.12)' &>/dev/null && apt_install python3 ca-certificates
    fi
    python=$(find_python) || fail "no Python 3.12 or newer was found on PATH, under pyenv or under uv." \
        "Install one (pyenv install 3.12, uv python install 3.12, or the python3 of Debian 13 or" \
        "Ubuntu 24.04), or name one: PYTHON=/path/to/python3.12 make install"
}

# Prints what is missing, as thing:package. FFCx compiles each form, so it needs a compiler and headers.
missing_requirements() {
    local entry known
    has cc || echo "a C compiler:gcc"
    echo '#include <math.h>' | cc -E - &>/dev/null || echo "the C headers:libc6-dev"
    known=$(PATH=$PATH:/sbin:/usr/sbin ldconfig -p 2>/dev/null) || true
    for entry in "${LIBRARIES[@]}"; do
        [[ $known == *"${entry%:*} (libc6,x86-64"* ]] ||
            "$python" -c "import ctypes; ctypes.CDLL('${entry%:*}')" 2>/dev/null || echo "$entry"
    done
    "$python" - <<'PYTHON'
import importlib.util, os, sysconfig

package = f"python{sysconfig.get_python_version()}"
if not importlib.util.find_spec("ensurepip"):
    print(f"Python's venv module:{package}-venv")
if not os.path.exists(f"{sysconfig.get_path('include')}/Python.h"):
    print(f"Python.h:{package}-dev")
PYTHON
}

provide_system_packages() {
    local attempt lines missing
    for attempt in install check; do
        lines=$(missing_requirements)
        [[ -n $lines ]] || return 0
        mapfile -t missing <<<"$lines"
        [[ $attempt == install ]] && can_install || break
        apt_install "${missing[@]##*:}"
    done
    fail "this system lacks:" "$(printf '  %s\n' "${missing[@]%:*}")" \
        "On Debian or Ubuntu, run this and try again:" "  sudo apt-get install ${missing[*]##*:}"
}

provide_browser() {
    has chromium || has chromium-browser || has google-chrome && return
    can_install && apt_install chromium && return
    say "warning: the browser tests need Chromium and will be skipped: sudo apt-get install chromium"
}

# The stamp says where the environment was built, from what, and with which extras.
extras=fem
case ${1-} in
    "") ;;
    --tests) extras=fem,dev ;;
    *) fail "unknown argument '$1'; the only option is --tests." ;;
esac
stamp=.venv/installed
wanted="$(pwd -P)"$'\n'"$(cat pyproject.toml constraints.txt | cksum)"$'\n'$extras
found=$(cat $stamp 2>/dev/null) || true

check_platform
python=.venv/bin/python
if ! is_recent $python || [[ -n $found && ${found%%$'\n'*} != "$(pwd -P)" ]]; then
    choose_python
    found=
fi
provide_system_packages
[[ $extras != *dev ]] || provide_browser
[[ $found != "$wanted"* ]] || exit 0

if [[ $python != .venv/bin/python ]]; then
    say "Creating .venv with $("$python" --version)"
    "$python" -m venv --clear .venv
fi
[[ -e .venv/bin/pip ]] || .venv/bin/python -m ensurepip --default-pip >/dev/null
say "Installing Python packages into .venv (a minute or two)"
.venv/bin/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e ".[$extras]"
echo "$wanted" >$stamp
say "Installed. To put stpod and mpiexec on your PATH: source .venv/bin/activate"
