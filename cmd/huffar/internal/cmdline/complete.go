package cmdline

import (
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"
)

// The completion scripts are static. They never run the program, so Tab cannot
// start work by accident.

var shells = []string{"bash", "zsh", "fish"}

// Completion returns the completion script for bash, zsh or fish.
func (p *Program) Completion(shell string) (string, error) {
	switch shell {
	case "bash":
		return p.bashCompletion(), nil
	case "zsh":
		return p.zshCompletion(), nil
	case "fish":
		return p.fishCompletion(), nil
	}
	return "", Usagef("unknown shell '%s': %s", shell, chooseFrom(shell, shells))
}

// The script leaves file names to readline (-o default), which quotes them
// properly, and turns that off where a file makes no sense.
const bashScript = `# bash completion for %[1]s
_%[1]s() {
    local cur=${COMP_WORDS[COMP_CWORD]} prev=${COMP_WORDS[COMP_CWORD-1]}
    local word options words files=1
    COMPREPLY=()
    # bash splits --name=value into three words.
    if [[ $cur == = ]]; then
        cur=
    elif [[ $prev == = ]]; then
        prev=${COMP_WORDS[COMP_CWORD-2]}
    fi
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        [[ $word == -- ]] && return
    done
    if ((COMP_CWORD == 1)); then
        options='--help --version' words='%[2]s help' files=
    else
        case ${COMP_WORDS[1]} in
        help) words='%[2]s' files= ;;
%[3]s        esac
    fi
    [[ $cur == -* && $options ]] && words=$options files=
    [[ $files ]] && return
    compopt +o default 2>/dev/null
    COMPREPLY=($(compgen -W "$words" -- "$cur"))
    return 0
}
complete -o default -F _%[1]s %[1]s
`

func (p *Program) bashCompletion() string {
	var b strings.Builder
	for _, c := range p.VisibleCommands() {
		fmt.Fprintf(&b, "        %s)\n            case $prev in\n", strings.Join(c.Names(), "|"))
		var spellings []string
		for _, o := range shownOptions(c) {
			spellings = append(spellings, o.spellings()...)
			var action string
			switch o.valueName() {
			case "":
				continue
			case "FILE":
				action = "return"
			case "DIR":
				action = "compopt +o default -o dirnames 2>/dev/null; return"
			default:
				action = fmt.Sprintf("words='%s' files=", strings.Join(o.value.choices, " "))
			}
			fmt.Fprintf(&b, "            %s) %s ;;\n", strings.Join(o.spellings(), "|"), action)
		}
		fmt.Fprintf(&b, "            *) options='%s'", strings.Join(spellings, " "))
		if !takesFiles(c) {
			fmt.Fprintf(&b, " words='%s' files=", strings.Join(operandChoices(c), " "))
		}
		b.WriteString(" ;;\n            esac ;;\n")
	}
	return fmt.Sprintf(bashScript, p.Name, strings.Join(p.commandNames(), " "), b.String())
}

func takesFiles(c *cli.Command) bool { return c.ArgsUsage != "" && operandChoices(c) == nil }

// operandChoices returns the operands to complete, where they are not files.
func operandChoices(c *cli.Command) []string {
	if c.ArgsUsage == "SHELL" {
		return shells
	}
	return nil
}

// The last lines let the script work both from $fpath and when sourced.
const zshScript = `#compdef %[1]s
_%[1]s() {
    local curcontext=$curcontext state state_descr line
    local -A opt_args
    local -a subcommands=(
%[2]s    )
    _arguments -C '(- *)--help[show help]' '(- *)--version[show the version]' \
        '1: :{_describe command subcommands}' '*:: :->command' && return
    [[ $state == command ]] || return
    case $words[1] in
    help) _describe command subcommands ;;
%[3]s    esac
}
if [[ $funcstack[1] == _%[1]s ]]; then
    _%[1]s "$@"
else
    compdef _%[1]s %[1]s
fi
`

func (p *Program) zshCompletion() string {
	escape := strings.NewReplacer(`'`, `'\''`, `[`, `\[`, `]`, `\]`, `:`, `\:`).Replace
	var commands, cases strings.Builder
	for _, c := range p.VisibleCommands() {
		fmt.Fprintf(&commands, "        '%s:%s'\n", c.Name, escape(c.Usage))
		fmt.Fprintf(&cases, "    %s) _arguments -s -S", strings.Join(c.Names(), "|"))
		for _, o := range shownOptions(c) {
			for _, spelling := range o.spellings() {
				joiner, value := zshValue(o, spelling)
				fmt.Fprintf(&cases, " \\\n        '*%s%s[%s]%s'", spelling, joiner, escape(o.usage), value)
			}
		}
		if takesFiles(c) {
			cases.WriteString(" \\\n        '*:file:_files'")
		} else if operandChoices(c) != nil {
			fmt.Fprintf(&cases, " \\\n        '1:%s:(%s)'", c.ArgsUsage, strings.Join(operandChoices(c), " "))
		}
		cases.WriteString(" ;;\n")
	}
	return fmt.Sprintf(zshScript, p.Name, commands.String(), cases.String())
}

// zshValue returns how an option's value may be joined to it, and how to complete it.
func zshValue(o option, spelling string) (joiner, value string) {
	action := " "
	switch {
	case o.value == nil:
		return "", ""
	case o.value.name == "FILE":
		action = "_files"
	case o.value.name == "DIR":
		action = "_files -/"
	case o.value.choices != nil:
		action = "(" + strings.Join(o.value.choices, " ") + ")"
	}
	if strings.HasPrefix(spelling, "--") {
		return "=", ":" + o.value.name + ":" + action
	}
	return "+", ":" + o.value.name + ":" + action
}

const fishScript = `# fish completion for %[1]s
function __%[1]s_command_is
    set -l words (commandline -opc)
    contains -- "$words[2]" $argv
end
complete -c %[1]s -n "__%[1]s_command_is ''" -l help -d 'show help'
complete -c %[1]s -n "__%[1]s_command_is ''" -l version -d 'show the version'
`

func (p *Program) fishCompletion() string {
	escape := strings.NewReplacer(`\`, `\\`, `'`, `\'`).Replace
	var b strings.Builder
	fmt.Fprintf(&b, fishScript, p.Name)
	for _, c := range p.VisibleCommands() {
		fmt.Fprintf(&b, "\ncomplete -c %[1]s -n \"__%[1]s_command_is '' help\" -f -a %s -d '%s'\n", p.Name, c.Name, escape(c.Usage))
		complete := fmt.Sprintf("complete -c %[1]s -n '__%[1]s_command_is %s'", p.Name, strings.Join(c.Names(), " "))
		if !takesFiles(c) {
			fmt.Fprintf(&b, "%s -f -a '%s'\n", complete, strings.Join(operandChoices(c), " "))
		}
		for _, o := range shownOptions(c) {
			b.WriteString(complete)
			if o.short != "" {
				b.WriteString(" -s " + o.short)
			}
			fmt.Fprintf(&b, " -l %s%s -d '%s'\n", o.long, fishValue(o), escape(o.usage))
		}
	}
	return b.String()
}

func fishValue(o option) string {
	switch o.valueName() {
	case "":
		return ""
	case "FILE":
		return " -r"
	case "DIR":
		return " -x -a '(__fish_complete_directories)'"
	}
	return " -x -a '" + strings.Join(o.value.choices, " ") + "'"
}
