#compdef lowcrest
# Tab completion for lowcrest in zsh.
_lowcrest() {
	local line files
	local -a candidates
	for line in ${(f)"$(${~words[1]} __complete "${(@Q)words[2,CURRENT]}" 2>/dev/null)"}; do
		if [[ $line == :files ]]; then
			files=1
		else
			candidates+=("${${line//:/\\:}/$'\t'/:}")
		fi
	done
	_describe lowcrest candidates
	if [[ -n $files ]]; then
		compset -P '--[^=]#='
		_files
	fi
	(( compstate[nmatches] ))
}
if [[ $funcstack[1] == _lowcrest ]]; then
	_lowcrest "$@"
else
	compdef _lowcrest lowcrest
fi
