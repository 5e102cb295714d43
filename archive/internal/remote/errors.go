package remote

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"
)

var (
	errChanged      = errors.New("the file changed on the server while it was being read; try again")
	errCannotResume = errors.New("the transfer broke off, and the server offers no safe way to resume it")
	errBadRange     = errors.New("the server didn't serve the range")
	errStalled      = errors.New("timed out: the server sent nothing")
	errClosed       = errors.New("read after close")
	errCutShort     = errors.New("the connection closed before the reply was complete")
)

// A passingError is a failure that another attempt may not meet.
type passingError struct {
	cause      error
	retryAfter time.Duration
}

func (e *passingError) Error() string { return e.cause.Error() }

// interrupted classes a failure of the connection. It hides EOFs, which a
// caller would take for the end of the file.
func interrupted(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errCutShort
	}
	return &passingError{cause: err}
}

// transportError classes the failure of a request that got no response.
func transportError(err error) error {
	if quoting, ok := errors.AsType[*url.Error](err); ok {
		err = quoting.Err
	}
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted {
		return err
	}
	if dns, ok := errors.AsType[*net.DNSError](err); ok && dns.IsNotFound {
		return err
	}
	if strings.Contains(err.Error(), "redirect") || strings.Contains(err.Error(), "Location") {
		// These may quote an address, and net/http gives them no type.
		return errors.New(secrets().ReplaceAllString(err.Error(), ""))
	}
	return interrupted(err)
}

// secrets matches the query and the credentials of a quoted address. It is
// compiled on demand to keep it out of the program's start-up.
var secrets = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\?[^"]*|[^/"]*@`) })

// statusError describes a response that brought no content.
func statusError(resp *http.Response) error {
	err := refusal(resp.StatusCode)
	switch resp.StatusCode {
	case http.StatusPreconditionFailed:
		return errChanged
	case http.StatusRequestTimeout, http.StatusTooManyRequests, http.StatusInternalServerError,
		http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		return &passingError{err, retryAfter(resp.Header.Get("Retry-After"))}
	}
	return err
}

// A refusal is an HTTP status code.
type refusal int

func (r refusal) Error() string {
	return strings.TrimSpace(fmt.Sprintf("the server answered %d %s", int(r), http.StatusText(int(r))))
}

func (r refusal) Unwrap() error {
	switch r {
	case http.StatusNotFound, http.StatusGone:
		return fs.ErrNotExist
	case http.StatusUnauthorized, http.StatusForbidden:
		return fs.ErrPermission
	case http.StatusBadRequest, http.StatusRequestedRangeNotSatisfiable, http.StatusNotImplemented:
		return errBadRange
	}
	return nil
}

func retryAfter(value string) time.Duration {
	if seconds, err := strconv.ParseUint(value, 10, 31); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if when, err := http.ParseTime(value); err == nil {
		return time.Until(when)
	}
	return 0
}

// failure names the file in err, without its credentials or query.
func (f *File) failure(err error) error {
	if _, named := errors.AsType[*fs.PathError](err); named {
		return err
	}
	public := url.URL{Scheme: f.address.Scheme, Host: f.address.Host, Path: f.address.Path}
	return &fs.PathError{Op: "get", Path: public.String(), Err: err}
}
