package remote

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// Options say how requests are made.
type Options struct {
	Client *http.Client // nil means a default one
	Header http.Header  // goes only to the server of the address itself
	Store  Store        // nil for a web server
}

// Store is an object store, which has addresses and errors of its own.
type Store interface {
	// Sign points req, whose URL is the session's address, to the store, and signs it.
	// explain turns the store's refusal of that request into an error.
	Sign(req *http.Request) (explain func(*Refusal) error, err error)
}

// ErrResend, from a Store's explain, has the request signed and sent again at once.
var ErrResend = errors.New("the store keeps asking for another region or other credentials")

// CheckHeader refuses a header that can't be sent, or that would change what is read or
// written. The error never quotes a value.
func CheckHeader(header http.Header) error {
	reserved := []string{"Range", "Accept-Encoding", "Host", "Content-Length", "Content-Md5", "Content-Encoding", "Transfer-Encoding"}
	isControl := func(r rune) bool { return r < ' ' && r != '\t' || r == 0x7f }
	isNoToken := func(r rune) bool { return r <= ' ' || r >= 0x7f || strings.ContainsRune(`"(),/:;<=>?@[\]{}`, r) }
	for name, values := range header {
		switch name := http.CanonicalHeaderKey(name); {
		case name == "" || strings.ContainsFunc(name, isNoToken):
			return fmt.Errorf("a header's name has a character that HTTP does not allow: %w", fs.ErrInvalid)
		case slices.Contains(reserved, name) || strings.HasPrefix(name, "If-"):
			return fmt.Errorf("the header %s is huffar's own to set: %w", name, fs.ErrInvalid)
		case strings.ContainsFunc(strings.Join(values, ""), isControl):
			return fmt.Errorf("the value of the header %s has a control character: %w", name, fs.ErrInvalid)
		}
	}
	return nil
}

// Session makes the requests for one address. It retries them, abandons those that
// stall, and sends fewer at once to a busy server. It is safe for concurrent use.
type Session struct {
	ctx     context.Context // ends every request
	release func()
	policy  retryPolicy
	address *url.URL
	opts    Options
	op      string // "get" or "put", for errors

	route    atomic.Pointer[route]
	answered atomic.Bool  // the server has sent some response
	progress atomic.Int64 // grows while content is moved
	throttle throttle
}

// NewSession returns a Session that is usable until ctx ends, and must be closed.
func NewSession(ctx context.Context, address *url.URL, opts Options) *Session {
	return newSession(ctx, address, opts, defaultRetryPolicy)
}

func newSession(ctx context.Context, address *url.URL, opts Options, p retryPolicy) *Session {
	s := &Session{address: address, opts: opts, op: "put", policy: p}
	s.ctx, s.release = context.WithCancel(ctx)
	s.route.Store(&route{s.newClient(opts.Client), p.stall})
	return s
}

// Close ends all requests.
func (s *Session) Close() error {
	s.release()
	return nil
}

// A request is one attempt.
type request struct {
	method string // "" means GET
	url    *url.URL
	header http.Header
	body   []byte

	// throttled requests wait for their turn in the throttle, and hold it until
	// their reply is closed.
	throttled bool
	// headerTimeout, if set, is a shorter wait for the reply's header, which says
	// nothing about the connection when it runs out.
	headerTimeout time.Duration
	leastStall    time.Duration // if set, the server may be silent for at least this long
}

// send returns the reply to a request, if its status is a success.
func (s *Session) send(q request) (r *reply, err error) {
	const mostSends = 4
	for range mostSends {
		r, err = s.sendOnce(q)
		if !errors.Is(err, ErrResend) {
			break
		}
	}
	return r, err
}

func (s *Session) sendOnce(q request) (_ *reply, err error) {
	r := &reply{session: s, leaveThrottle: func() {}}
	var refused bool
	if q.throttled {
		if err := s.throttle.enter(s.ctx); err != nil {
			return nil, err
		}
		r.leaveThrottle = sync.OnceFunc(func() { s.throttle.leave(refused) })
	}
	r.route = s.route.Load()
	r.stall = max(r.route.stall, q.leastStall)
	r.ctx, r.cancel = context.WithCancelCause(s.ctx)
	defer func() {
		if err != nil {
			refused = isBusy(err)
			r.close()
		}
	}()

	req := s.newRequest(r.ctx, q)
	explain := func(refusal *Refusal) error { return refusal }
	if s.opts.Store != nil {
		explain, err = s.opts.Store.Sign(req)
		if err != nil {
			return nil, err
		}
	}
	wait := r.stall
	if q.headerTimeout > 0 {
		wait = q.headerTimeout
	}
	r.watchdog = time.AfterFunc(wait, func() { r.cancel(errStalled) })
	endBody := setBody(req, q.body, func() { r.watchdog.Reset(wait) })
	r.response, err = r.route.client.Do(req)
	endBody()
	r.watchdog.Stop()
	switch {
	case err != nil && r.hasStalled() && q.headerTimeout == 0:
		return nil, interrupted(r.stallError())
	case err != nil:
		return nil, transportError(err)
	}
	s.answered.Store(true)
	r.body = r.response.Body
	if r.response.StatusCode/100 != 2 {
		refusal := s.readRefusal(r)
		return nil, refusal.classify(explain(refusal))
	}
	return r, nil
}

func (s *Session) newRequest(ctx context.Context, q request) *http.Request {
	// Ranges count the coded bytes, so a content coding would shift them.
	header := http.Header{"Accept-Encoding": {"identity"}, "User-Agent": {"huffar"}}
	s.setUserHeader(header, q.url)
	maps.Copy(header, q.header)
	req := &http.Request{Method: cmp.Or(q.method, http.MethodGet), URL: q.url, Header: header, ContentLength: int64(len(q.body))}
	return req.Clone(ctx)
}

// setUserHeader adds Options.Header to a request for the session's own server, and
// removes it from one for any other.
func (s *Session) setUserHeader(header http.Header, to *url.URL) {
	for name, values := range s.opts.Header {
		header.Del(name)
		if sameServer(s.address, to) {
			header[http.CanonicalHeaderKey(name)] = values
		}
	}
}
