export PLUGSET_SHELL=zsh
typeset -g _plugset_told=none _plugset_seen=
_plugset_hook() {
  emulate -L zsh
  if [[ $_plugset_seen != "$PWD:$PATH" ]] || _plugset_changed; then
    local told=$_plugset_told
    ((ZSH_SUBSHELL == 0)) || told=all
    _plugset_changed() { false; }
    eval "$(PLUGSET_HOOK=zsh @PLUGSET@ "$told")"
    _plugset_seen=$PWD:$PATH
  fi
}
autoload -Uz add-zsh-hook
add-zsh-hook precmd _plugset_hook
add-zsh-hook chpwd _plugset_hook
_plugset_hook
