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

// A transientError is a failure that another attempt may not meet.
type transientError struct {
	cause      error
	busy       bool // the server wants fewer requests
	retryAfter time.Duration
}

func (e *transientError) Error() string { return e.cause.Error() }
func (e *transientError) Unwrap() error { return e.cause }

// Retryable marks an error of a Store as one that another attempt may not meet.
func Retryable(err error) error { return &transientError{cause: err} }

func isBusy(err error) bool {
	transient, ok := errors.AsType[*transientError](err)
	return ok && transient.busy
}

// interrupted classifies a failure of the connection. It hides EOFs, which a
// caller would take for the end of the file.
func interrupted(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errCutShort
	}
	return &transientError{cause: err}
}

// transportError classifies the failure of a request that got no response.
func transportError(err error) error {
	if quoting, ok := errors.AsType[*url.Error](err); ok {
		err = quoting.Err
	}
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	dns, isDNS := errors.AsType[*net.DNSError](err)
	if untrusted || errors.Is(err, http.ErrSchemeMismatch) || isDNS && dns.IsNotFound {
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

// A statusError is an HTTP status code.
type statusError int

func (s statusError) Error() string {
	return strings.TrimSpace(fmt.Sprintf("the server answered %d %s", int(s), http.StatusText(int(s))))
}

func (s statusError) Unwrap() error {
	switch s {
	case http.StatusNotFound, http.StatusGone:
		return fs.ErrNotExist
	case http.StatusUnauthorized, http.StatusForbidden:
		return fs.ErrPermission
	}
	return nil
}

func retryAfter(h http.Header) time.Duration {
	value := h.Get("Retry-After")
	if seconds, err := strconv.ParseUint(value, 10, 31); err == nil {
		return time.Duration(seconds) * time.Second
	}
	when, err := http.ParseTime(value)
	if err != nil {
		return 0
	}
	// The server's clock may differ from ours.
	if now, err := http.ParseTime(h.Get("Date")); err == nil {
		return when.Sub(now)
	}
	return time.Until(when)
}

// pathError names the file in err, without its credentials or query.
func (s *Session) pathError(err error) error {
	if _, named := errors.AsType[*fs.PathError](err); named {
		return err
	}
	return &fs.PathError{Op: s.op, Path: s.Name(), Err: err}
}

// Name returns the address without its credentials or query, and with nothing escaped.
func (s *Session) Name() string { return s.address.Scheme + "://" + s.address.Host + s.address.Path }
