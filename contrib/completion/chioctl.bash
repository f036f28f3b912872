# shellcheck shell=bash
# Completion for chioctl(1). Commands and options come from its --help, and lines from chiod.

_chioctl() {
	local program=$1 word=$2 help usage='' words='' i socket=() operands=()

	help=$("$program" --help 2>/dev/null) || return
	COMPREPLY=()
	for ((i = 1; i < COMP_CWORD; i++)); do
		local this=${COMP_WORDS[i]}

		if [[ $this != -* ]]; then
			operands+=("$this")
		elif [[ $help =~ \ "$this"(,\ --[a-z-]+)?\ ([A-Z]+)\ \  ]]; then
			local kind=${BASH_REMATCH[2]}

			[[ ${COMP_WORDS[++i]} != = ]] || ((i++))
			[[ $this != -s && $this != --socket ]] || socket=(-s "${COMP_WORDS[i]-}")
			if ((i >= COMP_CWORD)); then
				[[ $kind != PATH && $kind != FILE ]] || compopt -o default 2>/dev/null
				return 0
			fi
		fi
	done
	[[ ${#operands[@]} = 0 ]] || usage=$(awk -v name="${operands[0]}" '$1 == name' <<<"$help")

	if [[ $word = -* ]]; then
		words=$(sed -n 's/^  -., \(--[a-z-]*\).*/\1/p' <<<"$help")
	elif [[ ${#operands[@]} = 0 ]]; then
		words=$(sed -n 's/^  \([a-z][a-z-]*\) .*/\1/p' <<<"$help")
	elif [[ ${#operands[@]} -gt 1 ]]; then
		return 0
	elif [[ $usage =~ \ ([a-z]+(\|[a-z]+)+)\  ]]; then
		words=${BASH_REMATCH[1]//|/ }
	elif [[ $usage =~ LINE|GLOB ]]; then
		# compgen expands its words, so keep only names without shell metacharacters.
		words=$("$program" "${socket[@]}" -t 1 lines 2>/dev/null |
			grep -oE '^[[:alnum:]_.-]+/[[:alnum:]_.-]+')
	elif [[ $usage = *FILE* ]]; then
		compopt -o default 2>/dev/null
	fi
	mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}

complete -F _chioctl chioctl
