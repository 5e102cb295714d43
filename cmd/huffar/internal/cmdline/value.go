package cmdline

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/urfave/cli/v2"
)

// Value is the value of a [cli.GenericFlag]. It replaces urfave's
// string, number and slice flags, which accept an empty name, read 010 as 8, and
// cut a pattern at its commas.
type Value struct {
	name    string // its placeholder in the help; FILE and DIR are completed as such
	choices []string
	set     func(string) error

	dropped string // the first name that a later one has replaced
}

// Set implements [cli.Generic].
func (v *Value) Set(s string) error { return v.set(s) }

// String implements [cli.Generic]. Defaults are given in a flag's Usage.
func (*Value) String() string { return "" }

// Func returns a value that is passed to set each time that it is given.
func Func(name string, set func(string) error) *Value { return &Value{name: name, set: set} }

// NonEmpty is like [Func], but refuses the empty text, which is most often a shell
// variable that was never set.
func NonEmpty(name string, set func(string) error) *Value {
	return Func(name, func(s string) error {
		if s == "" {
			return errors.New("it must not be empty")
		}
		return set(s)
	})
}

// String returns a value that is any text but the empty one. The last one counts,
// with a warning if that drops another.
func String(name string, dst *string) *Value {
	var v *Value
	previous := ""
	v = NonEmpty(name, func(s string) error {
		if v.dropped == "" && previous != s {
			v.dropped = previous
		}
		*dst = s
		previous = s
		return nil
	})
	return v
}

// Strings returns a value that may be repeated. Each is kept byte for byte.
func Strings(name string, dst *[]string) *Value {
	return Func(name, func(s string) error {
		*dst = append(*dst, s)
		return nil
	})
}

// Int returns a value N that is a decimal number from least to most.
func Int(dst *int, lowest, highest int) *Value {
	return Func("N", func(s string) error {
		n, err := strconv.Atoi(s)
		if err != nil || n < lowest || n > highest {
			return fmt.Errorf("give a whole number from %d to %d", lowest, highest)
		}
		*dst = n
		return nil
	})
}

// Parsed returns a value that is read by parse. *dst stays nil unless it is given.
func Parsed[T any](name string, dst **T, parse func(string) (T, error)) *Value {
	return Func(name, func(s string) error {
		v, err := parse(s)
		*dst = &v
		return err
	})
}

// Choice is like [Parsed], with choices to complete and suggest; parse may accept more.
func Choice[T any](name string, dst **T, parse func(string) (T, error), choices ...string) *Value {
	v := Parsed(name, dst, func(s string) (T, error) {
		chosen, err := parse(s)
		if err != nil {
			err = errors.New(chooseFrom(s, choices))
		}
		return chosen, err
	})
	v.choices = choices
	return v
}

// option is what this package reads from a flag of either type.
type option struct {
	flag        cli.Flag
	long, short string
	usage       string
	value       *Value // nil for a switch
}

func options(flags []cli.Flag) []option {
	all := make([]option, len(flags))
	for i, f := range flags {
		var aliases []string
		switch f := f.(type) {
		case *cli.BoolFlag:
			all[i] = option{flag: f, long: f.Name, usage: f.Usage}
			aliases = f.Aliases
		case *cli.GenericFlag:
			all[i] = option{flag: f, long: f.Name, usage: f.Usage, value: f.Value.(*Value)}
			aliases = f.Aliases
		default:
			panic(fmt.Sprintf("cmdline: %v is neither a BoolFlag nor a GenericFlag", f.Names()))
		}
		if len(aliases) > 0 {
			all[i].short = aliases[0]
		}
	}
	return all
}

// shownOptions returns the options of c to show and complete.
func shownOptions(c *cli.Command) []option {
	return append(options(c.Flags), options([]cli.Flag{helpFlag})...)
}

// valueName returns the placeholder for the option's value, or "" for a switch.
func (o option) valueName() string {
	if o.value == nil {
		return ""
	}
	return o.value.name
}

// spellings returns the ways to type the option, the short one first.
func (o option) spellings() []string {
	if o.short == "" {
		return []string{"--" + o.long}
	}
	return []string{"-" + o.short, "--" + o.long}
}
