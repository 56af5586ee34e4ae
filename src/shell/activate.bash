export PLUGSET_SHELL=bash
_plugset_told=none
_plugset_seen=
_plugset_hook() {
  local code=$?
  if [[ $_plugset_seen != "$PWD:$PATH" ]] || _plugset_changed; then
    local told=$_plugset_told
    ((BASH_SUBSHELL == 0)) || told=all
    _plugset_changed() { false; }
    eval "$(PLUGSET_HOOK=bash exec @PLUGSET@ "$told")"
    _plugset_seen=$PWD:$PATH
  fi
  return "$code"
}
if [[ ${PROMPT_COMMAND[*]:-} != *_plugset_hook* ]]; then
  PROMPT_COMMAND=_plugset_hook${PROMPT_COMMAND:+$'\n'$PROMPT_COMMAND}
fi
# Bash has no hook for a change of directory. If another tool has wrapped these, the next prompt does it.
declare -F cd >/dev/null || function cd { builtin cd "$@" && _plugset_hook; }
declare -F pushd >/dev/null || function pushd { builtin pushd "$@" && _plugset_hook; }
declare -F popd >/dev/null || function popd { builtin popd "$@" && _plugset_hook; }
_plugset_hook
