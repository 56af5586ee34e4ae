# Bash splits a word at `:`, `=` and `@`. The pieces are joined again, and each answer is cut to the last piece.
_plugset_complete() {
  local line=${COMP_LINE:0:COMP_POINT} words=() at piece rest
  for ((at = 0; at <= COMP_CWORD; at++)); do
    rest=${line#"${line%%[![:space:]]*}"}
    piece=${COMP_WORDS[at]-}
    ((at < COMP_CWORD)) || piece=$rest
    if ((at > 0)) && [[ $rest == "$line" ]]; then
      words[${#words[@]} - 1]+=$piece
    else
      words+=("${piece#[\"\']}")
    fi
    line=${rest#"$piece"}
  done
  local last=$((${#words[@]} - 1)) answer
  local typed=${words[last]%"$2"}
  COMPREPLY=()
  while IFS= read -r answer || [[ $answer ]]; do
    COMPREPLY+=("${answer#"$typed"}")
  done < <(_CLAP_COMPLETE_INDEX=$last PLUGSET_COMPLETE=bash plugset -- "${words[@]}")
  if [[ ${COMPREPLY-} == *[=/:] ]]; then
    compopt -o nospace 2>/dev/null
  fi
  return 0
}
complete -o bashdefault -F _plugset_complete plugset
