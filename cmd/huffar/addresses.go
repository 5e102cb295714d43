package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/s3"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
	"github.com/huffar/huffar/internal/usertext"
)

// addresses holds the options for archives on web servers and in object storage.
type addresses struct {
	headers []string // as given to --header
	opts    s3.Options
	client  *s3.Client // nil until it is needed
}

func hasScheme(s, scheme string) bool {
	given, _, ok := strings.Cut(s, "://")
	return ok && strings.EqualFold(given, scheme)
}

func isObject(s string) bool { return hasScheme(s, "s3") }
func isWeb(s string) bool    { return hasScheme(s, "http") || hasScheme(s, "https") }

// isURL reports whether an operand is an address of either kind.
func isURL(s string) bool { return isWeb(s) || isObject(s) }

// addAddressOptions gives them to a command that reads or writes archives. args are the program's.
func (a *app) addAddressOptions(c *cli.Command, args []string) *cli.Command {
	if c.Name == "compare" || c.Name == "explain" {
		return c
	}
	r := &a.addresses
	c.Flags = append(c.Flags,
		&cli.GenericFlag{Name: "header", Usage: "send 'NAME: VALUE', or the headers in @FILE, to the server",
			Value: cmdline.NonEmpty("HEADER", func(header string) error {
				r.headers = append(r.headers, header)
				return nil
			})},
		&cli.BoolFlag{Name: "no-sign-request", Usage: "use a public s3:// bucket without credentials", Destination: &r.opts.Anonymous})
	if slices.ContainsFunc(c.Flags, func(f cli.Flag) bool { return f.Names()[0] == "no-sync" }) { // it writes an archive
		c.Flags = append(c.Flags, &cli.GenericFlag{Name: "part-size", Usage: "upload to s3:// in equal parts of SIZE, from 5M to 5G",
			Value: cmdline.Func("SIZE", func(text string) (err error) {
				r.opts.PartSize, err = parseSize(text)
				if err == nil && (r.opts.PartSize < 5<<20 || r.opts.PartSize > 5<<30) {
					return errors.New("give a size from 5M to 5G")
				}
				return err
			})})
	}
	run := c.Action
	c.Action = func(ctx *cli.Context) error {
		if err := a.readHeaders(args); err != nil {
			return err
		}
		return run(ctx)
	}
	return c
}

// readHeaders parses --header. No message quotes one, since even its name may be a token.
func (a *app) readHeaders(args []string) error {
	r := &a.addresses
	if len(r.headers) == 0 {
		return nil
	}
	if hosts := hostsAmong(args, r.headers); len(hosts) > 1 {
		return cmdline.Usagef("--header would go to both %s and %s; give it only with addresses on one host", hosts[0], hosts[1])
	}
	r.opts.Header = http.Header{}
	for _, given := range r.headers {
		lines := []string{given}
		if name, isFile := strings.CutPrefix(given, "@"); isFile {
			data, subject, err := a.readList(name, "--header")
			if err != nil {
				return err
			}
			lines, err = usertext.Lines(data)
			if err != nil {
				return fmt.Errorf("%s: %w", subject, err)
			}
			lines = slices.DeleteFunc(lines, func(line string) bool { return strings.TrimSpace(line) == "" || line[0] == '#' })
			if len(lines) == 0 {
				return fmt.Errorf("%s: it holds no header", subject)
			}
		}
		for _, line := range lines {
			name, value, _ := strings.Cut(line, ":")
			if strings.TrimSpace(value) == "" {
				return cmdline.Usagef("a header must have the form 'NAME: VALUE', in quotes")
			}
			r.opts.Header.Add(strings.TrimSpace(name), strings.TrimSpace(value))
		}
	}
	return nil
}

// hostsAmong returns the servers that args name, also within options. All buckets count as one.
func hostsAmong(args, headers []string) (hosts []string) {
	address := regexp.MustCompile(`^(?:-[a-z-]+?=?)?(?:(s3://)|(https?://)(?:[^/?#]*@)?([^/?#]*))`)
	for _, arg := range args {
		isHeader := slices.Contains(headers, strings.TrimPrefix(arg, "--header="))
		if m := address.FindStringSubmatch(strings.ToLower(arg)); m != nil && !isHeader && !slices.Contains(hosts, m[1]+m[2]+m[3]) {
			hosts = append(hosts, m[1]+m[2]+m[3])
		}
	}
	return hosts
}

func (r *addresses) s3Client() (_ *s3.Client, err error) {
	if r.client == nil {
		r.client, err = s3.NewClient(context.Background(), &r.opts)
	}
	return r.client, err
}

// open opens the archive at an address of either kind.
func (r *addresses) open(address string) (*archive.Source, error) {
	if isWeb(address) {
		return archive.OpenURLWithHeader(context.Background(), address, nil, r.opts.Header)
	}
	client, err := r.s3Client()
	if err != nil {
		return nil, err
	}
	return client.Open(context.Background(), address)
}

func (r *addresses) destination(address string) (*archive.Destination, error) {
	if isWeb(address) {
		return nil, cmdline.Usagef("cannot write to %s: a web address can only be read", address)
	}
	client, err := r.s3Client()
	if err != nil {
		return nil, err
	}
	return client.Destination(address)
}

// urlSecrets returns the query strings and passwords of the addresses among
// args, wherever they were put. A presigned address is as good as a key.
func urlSecrets(args []string) (secrets []string) {
	for _, arg := range args {
		scheme, address, ok := strings.Cut(arg, "://")
		if !ok {
			continue
		}
		address, query, _ := strings.Cut(address, "?")
		if query != "" && !strings.HasSuffix(strings.ToLower(scheme), "s3") { // there, ? is part of the name
			secrets = append(secrets, "?"+query)
		}
		host, _, _ := strings.Cut(address, "/")
		if at := strings.LastIndexByte(host, '@'); at > 0 {
			secrets = append(secrets, host[:at+1])
		}
	}
	return secrets
}
