# shellcheck shell=bash
# Completion for chiod(8) and dccd(8).

_bccterm_daemon() {
	local words='--check --config --help --verbose --version'
	[[ $1 == *chiod ]] && words=${words/--verbose/--stdio --verbose}
	case $3 in
	-c | --config)
		compopt -o default 2>/dev/null
		COMPREPLY=()
		;;
	*) mapfile -t COMPREPLY < <(compgen -W "$words" -- "$2") ;;
	esac
}

complete -F _bccterm_daemon chiod dccd
