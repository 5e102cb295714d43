package remote

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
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

// byteRange formats the Range header for [start, end); end may be -1.
func byteRange(start, end int64) string {
	if end < 0 {
		return fmt.Sprintf("bytes=%d-", start)
	}
	return fmt.Sprintf("bytes=%d-%d", start, end-1)
}

// get asks for a range of the file, or with "" for all of it, on the condition that it has
// not changed. q has the options of the request.
func (f *File) get(ranges string, q request) (*reply, error) {
	conditional := !f.unconditional.Load()
	r, err := f.getResolved(ranges, q, conditional)
	if !conditional || !errors.Is(err, statusError(http.StatusPreconditionFailed)) {
		return r, err
	}
	// Some servers refuse their own Last-Modified, since they compare it with
	// a finer time. What they say of the file shows whether it has changed.
	r, err = f.getResolved(ranges, q, false)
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
func (f *File) getResolved(ranges string, q request, conditional bool) (*reply, error) {
	q.url = f.resolved.Load()
	q.header = f.header(ranges, conditional)
	r, err := f.send(q)
	if err != nil && !isBusy(err) && q.url.String() != f.address.String() {
		q.url = f.address // the target of a redirect is often valid for minutes only
		r, err = f.send(q)
	}
	if err != nil {
		return nil, err
	}
	if err := r.parse(f, ranges != ""); err != nil {
		r.close()
		return nil, err
	}
	if r.response.Request != nil && f.opts.Store == nil {
		f.resolved.Store(r.response.Request.URL)
	}
	return r, nil
}

func (f *File) header(ranges string, conditional bool) http.Header {
	h := http.Header{}
	if ranges != "" {
		h.Set("Range", ranges)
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
