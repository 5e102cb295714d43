package remote

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"time"
)

// A version holds the validators of a remote file.
type version struct {
	size         int64 // -1 if unknown
	etag         string
	lastModified string
	strong       bool // any change of the file changes a validator (RFC 9110, 8.8)
}

func versionOf(resp *http.Response) version {
	v := version{size: resp.ContentLength, etag: resp.Header.Get("Etag"), lastModified: resp.Header.Get("Last-Modified")}
	modified, modifiedErr := http.ParseTime(v.lastModified)
	now, nowErr := http.ParseTime(resp.Header.Get("Date"))
	// A time in whole seconds misses a change within the same second.
	hasSettled := modifiedErr == nil && nowErr == nil && now.After(modified)
	v.strong = hasSettled || v.etag != "" && !strings.HasPrefix(v.etag, "W/")
	return v
}

// same reports whether no validator of the two differs.
func (v version) same(w version) bool {
	if v.size >= 0 && w.size >= 0 && v.size != w.size {
		return false
	}
	if v.etag != "" && w.etag != "" {
		return strings.TrimPrefix(v.etag, "W/") == strings.TrimPrefix(w.etag, "W/")
	}
	return v.lastModified == w.lastModified || v.lastModified == "" || w.lastModified == ""
}

// confirms reports whether w shares a validator with v, and differs in none.
func (v version) confirms(w version) bool {
	return v.same(w) && (v.etag != "" && w.etag != "" || v.lastModified != "" && w.lastModified != "")
}

// A request asks for a range of the file.
type request struct {
	ranges string // the Range header; "" for the whole file
	// throttled requests wait for their turn in the throttle, and hold it until
	// their reply is closed.
	throttled bool
	// headerTimeout, if set, is a shorter wait for the reply's header, which says
	// nothing about the connection when it runs out.
	headerTimeout time.Duration
}

// byteRange formats the Range header for [start, end); end may be -1.
func byteRange(start, end int64) string {
	if end < 0 {
		return fmt.Sprintf("bytes=%d-", start)
	}
	return fmt.Sprintf("bytes=%d-%d", start, end-1)
}

// get makes a request, on the condition that the file has not changed.
func (f *File) get(q request) (*reply, error) {
	conditional := !f.unconditional.Load()
	r, err := f.getResolved(q, conditional)
	if !conditional || !errors.Is(err, statusError(http.StatusPreconditionFailed)) {
		return r, err
	}
	// Some servers refuse their own Last-Modified, since they compare it with
	// a finer time. What they say of the file shows whether it has changed.
	r, err = f.getResolved(q, false)
	if err != nil {
		return nil, err
	}
	if !f.version.confirms(r.version) {
		r.close()
		return nil, errChanged
	}
	f.unconditional.Store(true)
	return r, nil
}

// getResolved goes straight to where redirects last led.
func (f *File) getResolved(q request, conditional bool) (*reply, error) {
	req := &http.Request{Method: http.MethodGet, URL: f.resolved.Load(), Header: f.header(q, conditional)}
	r, err := f.send(req, q)
	if err == nil || isBusy(err) || req.URL.String() == f.address.String() {
		return r, err
	}
	// The target of a redirect is often valid for minutes only.
	req.URL = f.address
	return f.send(req, q)
}

func (f *File) header(q request, conditional bool) http.Header {
	// Ranges count the coded bytes, so a content coding would shift them.
	h := http.Header{"Accept-Encoding": {"identity"}, "User-Agent": {"huffar"}}
	if q.ranges != "" {
		h.Set("Range", q.ranges)
	}
	switch {
	case !conditional:
	case strings.HasPrefix(f.version.etag, `"`):
		h.Set("If-Match", f.version.etag)
	case f.version.lastModified != "":
		h.Set("If-Unmodified-Since", f.version.lastModified)
	}
	return h
}

func (f *File) send(req *http.Request, q request) (*reply, error) {
	r := &reply{file: f, leaveThrottle: func() {}}
	var refused bool
	if q.throttled {
		if err := f.throttle.enter(f.ctx); err != nil {
			return nil, err
		}
		r.leaveThrottle = sync.OnceFunc(func() { f.throttle.leave(refused) })
	}
	r.route = f.route.Load()
	r.ctx, r.cancel = context.WithCancelCause(f.ctx)
	wait := r.route.stall
	if q.headerTimeout > 0 {
		wait = q.headerTimeout
	}
	r.watchdog = time.AfterFunc(wait, func() { r.cancel(errStalled) })
	resp, err := r.route.client.Do(req.Clone(r.ctx))
	r.watchdog.Stop()
	switch {
	case err == nil:
		f.answered.Store(true)
		err = r.parse(resp, q.ranges != "")
	case r.hasStalled() && q.headerTimeout == 0:
		err = interrupted(r.stallError())
	default:
		err = transportError(err)
	}
	if err != nil {
		refused = isBusy(err)
		r.close()
		return nil, err
	}
	if resp.Request != nil {
		f.resolved.Store(resp.Request.URL)
	}
	return r, nil
}
