package remote

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"
)

const maxRedirects = 10

// A version is what tells one state of a remote file from another.
type version struct {
	size         int64 // -1 if unknown
	etag         string
	lastModified string
}

func (v version) identified() bool { return v.etag != "" || v.lastModified != "" }

// same reports whether nothing shows the two to differ.
func (v version) same(w version) bool {
	if v.size >= 0 && w.size >= 0 && v.size != w.size {
		return false
	}
	if v.etag != "" && w.etag != "" {
		return strings.TrimPrefix(v.etag, "W/") == strings.TrimPrefix(w.etag, "W/")
	}
	return v.lastModified == w.lastModified || v.lastModified == "" || w.lastModified == ""
}

// A reply is a successful response whose body is still to be read.
type reply struct {
	version       version
	at            int64 // where in the file the body begins
	partial       bool
	acceptsRanges bool

	body     io.ReadCloser
	ctx      context.Context
	cancel   context.CancelCauseFunc
	watchdog *time.Timer // runs only while we wait for the server
	stall    time.Duration
}

func (r *reply) Read(p []byte) (int, error) {
	r.watchdog.Reset(r.stall)
	n, err := r.body.Read(p)
	r.watchdog.Stop()
	return n, r.explain(err)
}

// explain replaces the error of a request that the watchdog ended.
func (r *reply) explain(err error) error {
	if err != nil && !errors.Is(err, io.EOF) && errors.Is(context.Cause(r.ctx), errStalled) {
		return fmt.Errorf("%w for %v", errStalled, r.stall)
	}
	return err
}

func (r *reply) close() {
	r.cancel(nil)
	if r.body != nil {
		r.body.Close()
	}
}

// byteRange spells the Range header for [start, end); end may be -1.
func byteRange(start, end int64) string {
	if end < 0 {
		return fmt.Sprintf("bytes=%d-", start)
	}
	return fmt.Sprintf("bytes=%d-%d", start, end-1)
}

// get requests a range of the file, or all of it for "".
func (f *File) get(wanted string) (*reply, error) {
	resolved := f.resolved.Load()
	r, err := f.getFrom(resolved, wanted)
	if err != nil && resolved.String() != f.address.String() {
		// The target of a redirect is often valid for minutes only.
		return f.getFrom(f.address, wanted)
	}
	return r, err
}

func (f *File) getFrom(u *url.URL, wanted string) (*reply, error) {
	r := &reply{stall: f.patience.stall}
	r.ctx, r.cancel = context.WithCancelCause(f.ctx)
	r.watchdog = time.AfterFunc(r.stall, func() { r.cancel(errStalled) })
	req := &http.Request{Method: http.MethodGet, URL: u, Header: f.header(wanted)}
	resp, err := f.client.Do(req.WithContext(r.ctx))
	r.watchdog.Stop()
	if err != nil {
		err = transportError(r.explain(err))
	} else {
		r.body = resp.Body
		err = r.parse(resp)
	}
	if err != nil {
		r.close()
		return nil, err
	}
	if resp.Request != nil {
		f.resolved.Store(resp.Request.URL)
	}
	return r, nil
}

func (f *File) header(wanted string) http.Header {
	// Ranges count the coded bytes, so a content coding would shift them.
	h := http.Header{"Accept-Encoding": {"identity"}, "User-Agent": {"huffar"}}
	if wanted != "" {
		h.Set("Range", wanted)
	}
	if v := f.version; strings.HasPrefix(v.etag, `"`) {
		h.Set("If-Match", v.etag)
	} else if v.lastModified != "" {
		h.Set("If-Unmodified-Since", v.lastModified)
	}
	return h
}

func (r *reply) parse(resp *http.Response) error {
	r.version = version{resp.ContentLength, resp.Header.Get("Etag"), resp.Header.Get("Last-Modified")}
	r.acceptsRanges = resp.Header.Get("Accept-Ranges") == "bytes"
	switch resp.StatusCode {
	case http.StatusOK:
		return nil
	case http.StatusPartialContent:
		var last int64
		_, err := fmt.Sscanf(resp.Header.Get("Content-Range"), "bytes %d-%d/%d", &r.at, &last, &r.version.size)
		if err != nil || r.at < 0 || last < r.at || r.version.size <= last {
			return fmt.Errorf("%w: its Content-Range makes no sense", errBadRange)
		}
		r.partial = true
		r.body = struct {
			io.Reader
			io.Closer
		}{io.LimitReader(r.body, last-r.at+1), r.body}
		return nil
	}
	return statusError(resp)
}

// withDiscreetRedirects returns a client like c that doesn't tell one server
// the signed address of another, and doesn't give up encryption.
func withDiscreetRedirects(c *http.Client) *http.Client {
	discreet := *c
	discreet.CheckRedirect = func(req *http.Request, via []*http.Request) error {
		req.Header.Del("Referer")
		switch {
		case c.CheckRedirect != nil:
			return c.CheckRedirect(req, via)
		case len(via) >= maxRedirects:
			return errors.New("too many redirects")
		case req.URL.Scheme == "http" && via[len(via)-1].URL.Scheme == "https":
			return errors.New("refusing a redirect from https to http")
		}
		return nil
	}
	return &discreet
}
