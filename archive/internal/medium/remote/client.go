package remote

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"slices"
	"strings"
	"time"
)

const maxRedirects = 10

// A route is the client and timeout that requests use, until one of them stalls.
type route struct {
	client *http.Client
	stall  time.Duration // of silence, before a request is abandoned
}

// newClient returns a client like c, or a default one, that follows redirects without leaking secrets.
func (s *Session) newClient(c *http.Client) *http.Client {
	if c == nil {
		transport := &http.Transport{Proxy: http.ProxyFromEnvironment, MaxIdleConnsPerHost: 16, IdleConnTimeout: time.Minute}
		c = &http.Client{Transport: transport}
		context.AfterFunc(s.ctx, transport.CloseIdleConnections)
	}
	client := *c
	if client.Jar == nil { // a redirect may set a cookie that its target asks for
		client.Jar, _ = cookiejar.New(nil) // it never fails
	}
	client.CheckRedirect = func(req *http.Request, via []*http.Request) error {
		req.Header.Del("Referer") // it would tell one server the signed address of another
		if req.URL.User == nil && sameServer(s.address, req.URL) {
			req.URL.User = s.address.User
		}
		s.setUserHeader(req.Header, req.URL)
		switch {
		case s.opts.Store != nil: // a signature holds for one address
			return http.ErrUseLastResponse
		case c.CheckRedirect != nil:
			return c.CheckRedirect(req, via)
		case len(via) >= maxRedirects:
			return errors.New("too many redirects")
		case req.URL.Scheme == "http" && via[len(via)-1].URL.Scheme == "https":
			return errors.New("refusing a redirect from https to http")
		}
		return nil
	}
	return &client
}

// sameServer reports whether credentials meant for from may be sent to to.
// Another port may belong to someone else, except for the step from 80 to 443.
func sameServer(from, to *url.URL) bool {
	if !strings.EqualFold(from.Hostname(), to.Hostname()) {
		return false
	}
	a := schemeAndPort(from)
	b := schemeAndPort(to)
	return a == b || a == "http:80" && b == "https:443"
}

func schemeAndPort(u *url.URL) string {
	if u.Scheme == "https" {
		return "https:" + cmp.Or(u.Port(), "443")
	}
	return u.Scheme + ":" + cmp.Or(u.Port(), "80")
}

// reconnect replaces a route on which a request stalled. Later requests wait
// longer, in case the server is only slow, and get a new connection, in case
// the old one is dead: HTTP/2 would go on using it.
func (s *Session) reconnect(stalled *route) {
	client := *stalled.client
	next := &route{&client, min(2*stalled.stall, s.policy.maxStall)}
	if transport, ok := cmp.Or(client.Transport, http.DefaultTransport).(*http.Transport); ok {
		fresh := transport.Clone() // has no connections
		if config := fresh.TLSClientConfig; config != nil && slices.Contains(config.NextProtos, "h2") {
			// The original's first use has left this config, with which a clone would
			// offer HTTP/2 and then not speak it.
			fresh.ForceAttemptHTTP2 = true
		}
		client.Transport = fresh
		context.AfterFunc(s.ctx, fresh.CloseIdleConnections)
	} else {
		client.CloseIdleConnections()
	}
	// Requests that stall together count once.
	s.route.CompareAndSwap(stalled, next)
}
