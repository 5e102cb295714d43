package cmdline

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"
)

// Option defines one option. Its constructors take the option as help shows it:
// "-o, --output FILE", or "--json". A value called FILE or DIR is completed as one.
type Option struct {
	short, long string
	value       string // what help calls the value; empty for a switch
	help        string
	choices     []string

	on  *bool              // a switch's destination
	set func(string) error // takes each value
}

// Func returns an option that passes each of its values to set.
func Func(spelling, help string, set func(string) error) Option {
	o := Option{help: help, set: set}
	if short, rest, ok := strings.Cut(spelling, ", "); ok {
		o.short, spelling = short[1:], rest
	}
	o.long, o.value, _ = strings.Cut(spelling[2:], " ")
	return o
}

// Switch returns an option without a value.
func Switch(spelling, help string, dst *bool) Option {
	o := Func(spelling, help, nil)
	o.on = dst
	return o
}

// String returns an option whose value is any text but the empty one, which is
// most often a shell variable that was never set.
func String(spelling, help string, dst *string) Option {
	return Func(spelling, help, func(s string) error {
		if s == "" {
			return errors.New("it must not be empty")
		}
		*dst = s
		return nil
	})
}

// Strings returns an option that may be repeated. Its values are kept byte for byte.
func Strings(spelling, help string, dst *[]string) Option {
	return Func(spelling, help, func(s string) error {
		*dst = append(*dst, s)
		return nil
	})
}

// Int returns an option whose value is a decimal number from least to most.
func Int(spelling, help string, dst *int, least, most int) Option {
	return Func(spelling, help, func(s string) error {
		n, err := strconv.Atoi(s)
		if err != nil || n < least || n > most {
			return fmt.Errorf("give a whole number from %d to %d", least, most)
		}
		*dst = n
		return nil
	})
}

// Choice returns an option whose value is read by parse. The choices are what
// is completed and suggested; parse may accept more.
func Choice[T any](spelling, help string, dst **T, parse func(string) (T, error), choices ...string) Option {
	o := Func(spelling, help, func(s string) error {
		v, err := parse(s)
		if err != nil {
			return errors.New(chooseFrom(s, choices))
		}
		*dst = &v
		return nil
	})
	o.choices = choices
	return o
}

// chooseFrom tells someone who typed a wrong word what the right ones are.
func chooseFrom(typed string, choices []string) string {
	return "choose from " + strings.Join(choices, ", ") + didYouMean("", nearest(typed, choices))
}

// spellings returns the ways to type the option, the short one first.
func (o Option) spellings() []string {
	return slices.DeleteFunc([]string{"-" + o.short, "--" + o.long}, func(s string) bool { return s == "-" })
}

// flag returns the option for urfave/cli, under its long name alone: an alias
// would have each value set twice. A refused value is described in *refusal.
func (o Option) flag(refusal *error) cli.Flag {
	if o.on != nil {
		return &cli.BoolFlag{Name: o.long, Destination: o.on}
	}
	return &cli.GenericFlag{Name: o.long, Value: setter(func(s string) error {
		if err := o.set(s); err != nil {
			*refusal = fmt.Errorf("bad value '%s' for %s: %w", s, strings.Join(o.spellings(), "/"), err)
			return *refusal
		}
		return nil
	})}
}

type setter func(string) error

func (f setter) Set(s string) error { return f(s) }
func (setter) String() string       { return "" }
