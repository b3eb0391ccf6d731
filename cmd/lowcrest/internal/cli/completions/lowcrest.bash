# Tab completion for lowcrest in bash.
_lowcrest() {
	local typed=${COMP_LINE:0:COMP_POINT} current=$2 words line
	# COMP_WORDS is split at = and : as well, so take the words from the line.
	# shellcheck disable=SC2162 # without -r, an escaped space stays in its word
	read -a words <<<"$typed"
	[[ $typed == *[^\\][[:space:]] ]] && words+=("")
	# Bash replaces only what follows the word's last = or colon.
	local last=${words[${#words[@]}-1]}
	local kept=${last%"$current"}
	COMPREPLY=()
	while IFS= read -r line; do
		if [[ $line == :files ]]; then
			compopt -o default 2>/dev/null
		else
			line=${line%%$'\t'*}
			COMPREPLY+=("${line#"$kept"}")
		fi
	done < <("${1/#\~/$HOME}" __complete "${words[@]:1}" 2>/dev/null)
}
complete -F _lowcrest lowcrest
