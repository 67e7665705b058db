# What the scripts in this folder share. Sourcing it moves to the project's root.
# shellcheck shell=bash
set -euo pipefail

# $work is a temporary folder, unless the variable with this name gives one to keep for the next run.
make_work_folder() {
    if [[ -n ${1:-} && -n ${!1:-} ]]; then
        work=$(cd "$start" && mkdir -p "${!1}" && cd "${!1}" && pwd)
    else
        work=$(mktemp -d)
        trap 'rm -rf "$work"' EXIT
    fi
}

require() {
    command -v "$1" >/dev/null || { echo "this needs $1: $2" >&2; exit 1; }
}

# uv resolves requirements for another Python or platform, where pip would use this one's markers.
uv() {
    if [[ ! -x $work/uv/bin/uv ]]; then
        python3 -m venv "$work/uv"
        "$work/uv/bin/python" -m pip install --quiet uv >&2
    fi
    UV_SYSTEM_CERTS=1 "$work/uv/bin/uv" "$@"
}

# Make the environment $1 from conda-forge. The other arguments are packages and options.
conda_forge() {
    require micromamba "it installs programs from conda-forge"
    micromamba create --quiet --yes --override-channels --channel conda-forge --prefix "$@" >&2
}

lowest_python() {
    sed -n 's/^requires-python = ">=\(.*\)"/\1/p' pyproject.toml
}

# The newest version of Python for which the dependencies and the extra $1 all have wheels.
newest_python_for() {
    local minor=14 status=0 # 3.14 is known to have them
    while ((status == 0)); do
        minor=$((minor + 1))
        uv pip compile --quiet --only-binary :all: --prerelease disallow --extra "$1" \
            --python-version "3.$minor" pyproject.toml &>"$work/uv.log" || status=$?
    done
    # Any other failure, such as an index that is down, says nothing about wheels.
    grep -q "No solution found" "$work/uv.log" || { cat "$work/uv.log" >&2; return 1; }
    echo "3.$((minor - 1))"
}

# The path of a Python of version $1: one that is installed, or else a new one in $work.
find_python() {
    local candidate candidates=("python$1")
    if command -v pyenv >/dev/null; then
        candidates+=("$(pyenv root)/versions/$1".*/bin/python)
    fi
    for candidate in "${candidates[@]}"; do
        # Debian's Python lacks ensurepip, and so venv, until another package is installed.
        "$candidate" -c 'import ensurepip, sys; print(sys.executable)' 2>/dev/null && return
    done
    if command -v micromamba >/dev/null; then
        conda_forge "$work/python$1" "python=$1" && echo "$work/python$1/bin/python"
    else
        local -x UV_PYTHON_INSTALL_DIR=$work/pythons
        uv python install --no-bin "$1" >&2 && uv python find --managed-python "$1"
    fi
}

start=$PWD
cd "$(dirname "${BASH_SOURCE[0]}")/.."
