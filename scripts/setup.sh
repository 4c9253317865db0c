# shellcheck shell=bash
# Sourced by the other scripts. What they install goes into .venvs/, but for system packages.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venvs=$root/.venvs
unset PYTHONDONTWRITEBYTECODE # Tests start hundreds of bridges. Each would parse every library anew.

say() { echo "$*" >&2; }

uv() {
  local local_uv=$venvs/uv/bin/uv
  if type -P uv >/dev/null; then
    command uv "$@"
    return
  fi
  if [[ ! -x $local_uv ]]; then
    say "Installing uv into .venvs/uv"
    if python3 -m pip --version >/dev/null 2>&1; then
      python3 -m pip install --quiet --upgrade --target "$venvs/uv" uv >&2
    elif python3 -m venv "$venvs/uv" >&2; then
      "$venvs/uv/bin/pip" install --quiet uv >&2
    else
      say "This needs Python 3 with pip or venv, or uv. On Debian: sudo apt install python3-venv"
      exit 1
    fi
  fi
  "$local_uv" "$@"
}

# usage: environment NAME PYTHON_COMMAND ARGUMENTS_FOR_UV_PIP_INSTALL...
# Makes .venvs/NAME, unless it is there and was made from the same pyproject.toml.
environment() {
  local folder=$venvs/$1 find_python=$2 stamp
  shift 2
  stamp="$root $* $(cksum <"$root/pyproject.toml")"
  [[ -x $folder/bin/python && $(cat "$folder/stamp" 2>/dev/null) == "$stamp" ]] && return
  say "Setting up ${folder#"$root/"}"
  (
    cd "$root" &&
      python=$("$find_python") &&
      uv venv --quiet --clear --no-project --python "$python" "$folder" &&
      uv pip install --quiet --python "$folder" "$@"
  ) || exit 1
  echo "$stamp" >"$folder/stamp"
}

bridge_python() { echo ">=3.11"; }

home_assistant_python() {
  if uv python find --no-project 3.14 2>/dev/null; then
    return
  elif UV_HTTP_RETRIES=0 uv python install --quiet --no-bin 3.14 2>/dev/null; then
    echo 3.14
  else
    "$root/scripts/python314"
  fi
}

# usage: system_packages COMMAND:DEBIAN_PACKAGE...
# Installs the packages whose commands, or full paths, are missing. Fails if it cannot.
system_packages() {
  local pair missing=() as_root=()
  for pair; do
    [[ $pair == /* && -e ${pair%:*} ]] || PATH=$PATH:/usr/sbin type -P "${pair%:*}" >/dev/null ||
      missing+=("${pair#*:}")
  done
  ((${#missing[@]})) || return 0
  ((EUID)) && as_root=(sudo)
  say "Installing ${missing[*]}"
  type -P apt-get >/dev/null || return 1
  # SYSTEMD_OFFLINE keeps OLA's daemon from starting on the real network.
  local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive SYSTEMD_OFFLINE=1 apt-get -qq -y)
  "${apt[@]}" update >&2 || say "Some package lists could not be updated."
  "${apt[@]}" install --no-install-recommends "${missing[@]}" >/dev/null || return 1
  if [[ " ${missing[*]} " == *" ola "* ]]; then
    "${as_root[@]}" update-rc.d olad disable >/dev/null 2>&1 || true
  fi
}

debian_mirror() {
  # shellcheck disable=SC2016
  apt-get indextargets --no-release-info --format '$(REPO_URI)' | grep -m1 '/debian/$'
}

bridge_environment() {
  environment test bridge_python --editable . --group test --group lint
}

# The bridge with its frame path compiled. That takes a minute or two whenever its source has changed.
compiled_environment() {
  local folder=$venvs/compiled stamp
  environment compiled bridge_python --group test
  stamp=$(cd "$root" && find bridge -type f -not -name '*.pyc' | sort | xargs cksum | cksum)
  [[ $(cat "$folder/source" 2>/dev/null) == "$stamp" ]] && return
  say "Compiling the frame path"
  rm -rf "$folder/wheel"
  (
    cd "$root" &&
      DM16X_COMPILE=1 uv build --wheel --python "$folder" --out-dir "$folder/wheel" . >&2 &&
      uv pip install --quiet --python "$folder" --reinstall-package dm16x-bridge "$folder"/wheel/*.whl
  ) || exit 1
  echo "$stamp" >"$folder/source"
}

home_assistant_environment() {
  environment home-assistant home_assistant_python --group home-assistant
}

oldest_home_assistant_environment() {
  environment home-assistant-oldest home_assistant_python \
    pytest-homeassistant-custom-component==0.13.317 --override tests/home_assistant/oldest.txt
}
