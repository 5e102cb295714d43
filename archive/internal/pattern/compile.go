package pattern

import (
	"errors"
	"fmt"
	"strings"
)

func compile(pattern string, next unit) (*glob, error) {
	g := &glob{next: next}
	for more := true; more; {
		var p part
		var err error
		p, pattern, more, err = compilePart(pattern, next)
		if err != nil {
			return nil, err
		}
		g.parts = append(g.parts, p)
	}
	if g.parts[len(g.parts)-1].anyDepth {
		// dir/** is all that is inside dir, but not dir itself.
		g.parts = append(g.parts, part{tokens: []token{{star: true}}})
	}
	return g, nil
}

// compilePart reads s up to its first slash outside a class, and reports
// whether there was one.
func compilePart(s string, next unit) (p part, rest string, more bool, err error) {
	rest = strings.TrimLeft(s, "*")
	if len(s)-len(rest) >= 2 && (rest == "" || rest[0] == '/') {
		rest, more = strings.CutPrefix(rest, "/")
		return part{anyDepth: true}, rest, more, nil
	}
	for s != "" {
		switch s[0] {
		case '*':
			p.tokens = append(p.tokens, token{star: true})
			s = strings.TrimLeft(s, "*")
		case '?':
			p.tokens = append(p.tokens, token{class: &class{negated: true}})
			s = s[1:]
		case '[':
			c := new(class)
			s, err = c.parse(s[1:], next)
			if err != nil {
				return part{}, "", false, err
			}
			p.tokens = append(p.tokens, token{class: c})
		default:
			s = strings.TrimPrefix(s, `\`)
			if s == "" {
				return part{}, "", false, errors.New("it ends in a backslash")
			}
			if s[0] == '/' {
				return p, s[1:], true, nil
			}
			end := len(s)
			if i := strings.IndexAny(s[1:], `*?[\/`); i >= 0 {
				end = 1 + i
			}
			p.tokens = append(p.tokens, token{literal: s[:end]})
			s = s[end:]
		}
	}
	return p, "", false, nil
}

// A class is a set of units, such as [a-z].
type class struct {
	negated bool
	bounds  []rune // pairs of first and last
}

// namedClasses holds the bounds of the POSIX classes, for ASCII.
var namedClasses = map[string]string{
	"alnum": "09AZaz", "alpha": "AZaz", "blank": "  \t\t", "cntrl": "\x00\x1f\x7f\x7f",
	"digit": "09", "graph": "!~", "lower": "az", "print": " ~",
	"punct": "!/:@[`{~", "space": "  \t\n\r\r", "upper": "AZ", "xdigit": "09AFaf",
}

func (c *class) has(r rune) bool {
	for i := 0; i < len(c.bounds); i += 2 {
		if c.bounds[i] <= r && r <= c.bounds[i+1] {
			return !c.negated
		}
	}
	return c.negated
}

// parse reads what follows a [ and returns what follows its ].
func (c *class) parse(s string, next unit) (rest string, err error) {
	if s != "" && (s[0] == '!' || s[0] == '^') {
		c.negated = true
		s = s[1:]
	}
	canStartRange := false
	for s != "" {
		if s[0] == ']' && len(c.bounds) > 0 {
			return s[1:], nil
		}
		if name, after, ok := cutNamedClass(s); ok {
			bounds, known := namedClasses[name]
			if !known {
				return "", fmt.Errorf("there is no class [:%s:]", name)
			}
			c.bounds = append(c.bounds, []rune(bounds)...)
			s = after
			canStartRange = false
			continue
		}
		isRange := canStartRange && len(s) > 1 && s[0] == '-' && s[1] != ']'
		if isRange {
			s = s[1:]
		}
		s = strings.TrimPrefix(s, `\`)
		if s == "" {
			break
		}
		last, size := next(s)
		first := last
		if isRange {
			first = c.bounds[len(c.bounds)-1]
		}
		c.bounds = append(c.bounds, first, last)
		s = s[size:]
		canStartRange = !isRange
	}
	return "", errors.New(`a [ is not closed (write \[ for the character itself)`)
}

func cutNamedClass(s string) (name, rest string, ok bool) {
	s, ok = strings.CutPrefix(s, "[:")
	if !ok {
		return "", "", false
	}
	name, rest, closed := strings.Cut(s, "]")
	name, ok = strings.CutSuffix(name, ":")
	return name, rest, ok && closed
}
