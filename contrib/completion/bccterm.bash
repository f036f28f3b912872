# shellcheck shell=bash
# Completion for bccterm(1).

_bccterm_hosts() {
	awk 'tolower($1) == "host" { for (i = 2; i <= NF; i++) if ($i ~ /^[[:alnum:]_.-]+$/) print $i }' \
		~/.ssh/config 2>/dev/null
	compgen -A hostname
}

_bccterm() {
	local word words
	COMPREPLY=()
	for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
		[[ $word == -- ]] && return # the command is the far machine's
	done
	case $3 in
	-b | --baud) words='9600 19200 38400 57600 115200 230400 460800 921600' ;;
	-e | --escape) words=none ;;
	-o | --option)
		compopt -o nospace 2>/dev/null
		words='alphabet= compress= duplex= fec= flow= key_file= profile= record= rs485='
		;;
	--log)
		mapfile -t COMPREPLY < <(compgen -f -- "$2")
		return
		;;
	-[LRl] | --login | --via | --ssh | --chiod | --keep | --wait | --name) return ;;
	*)
		case $2 in
		-*)
			words='--baud --chiod --console --escape --help --keep --log --login --name --no-command --no-console
				--no-tty --option --rsh --ssh --tty --verbose --version --via --wait'
			;;
		*/*)
			compopt -o default 2>/dev/null
			return
			;;
		*@*)
			mapfile -t COMPREPLY < <(compgen -P "${2%@*}@" -W "$(_bccterm_hosts)" -- "${2##*@}")
			return
			;;
		*) words="$(_bccterm_hosts) $(compgen -G '/dev/tty[UA][SC][BM]*')" ;;
		esac
		;;
	esac
	mapfile -t COMPREPLY < <(compgen -W "$words" -- "$2")
}

complete -F _bccterm bccterm
