package remote

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"
)

// A reply is a successful response whose body is still to be read.
type reply struct {
	version      version
	partial      bool
	at, end      int64  // where in the file the body begins and, if partial, ends
	acceptRanges string // the header, in lower case
	gzipLabel    bool   // it has Content-Encoding: gzip, and its body is given as it comes
	delivered    bool   // a span has had bytes from it

	session       *Session
	response      *http.Response // nil until it has come
	stall         time.Duration  // of silence, before it is abandoned
	uncounted     bool           // its body is no content
	route         *route
	body          io.Reader
	ctx           context.Context
	cancel        context.CancelCauseFunc
	watchdog      *time.Timer // runs only while we wait for the server
	leaveThrottle func()      // gives up its turn in the throttle; may be called again
}

func (r *reply) Read(p []byte) (int, error) {
	r.watchdog.Reset(r.stall)
	n, err := r.body.Read(p)
	r.watchdog.Stop()
	if !r.uncounted {
		r.session.progress.Add(int64(n))
	}
	if err != nil && !errors.Is(err, io.EOF) && r.hasStalled() {
		err = r.stallError()
	}
	return n, err
}

func (r *reply) hasStalled() bool { return errors.Is(context.Cause(r.ctx), errStalled) }

// stallError gives up the reply's route, and returns the error that says why.
func (r *reply) stallError() error {
	r.session.reconnect(r.route)
	return fmt.Errorf("%w for %v", errStalled, r.stall)
}

func (r *reply) close() {
	r.cancel(nil)
	if r.body != nil {
		r.response.Body.Close()
	}
	r.leaveThrottle()
}

// parse reads the response's header, and leaves the reply with a body of the file's bytes.
func (r *reply) parse(f *File, askedRange bool) error {
	resp := r.response
	status := resp.StatusCode
	if status != http.StatusOK && status != http.StatusNonAuthoritativeInfo && status != http.StatusPartialContent {
		return statusError(status)
	}
	r.version = versionOf(resp)
	r.acceptRanges = strings.ToLower(resp.Header.Get("Accept-Ranges"))
	coding := strings.ToLower(resp.Header.Get("Content-Encoding"))
	r.gzipLabel = coding == "gzip" || coding == "x-gzip"

	start, end, size, hasRange := parseContentRange(resp.Header.Get("Content-Range"))
	if !hasRange && status == http.StatusPartialContent {
		return fmt.Errorf("%w: its Content-Range makes no sense", errBadRange)
	}
	// Some servers answer a range with 200, and others send all the file under a Content-Range.
	r.partial = status == http.StatusPartialContent || hasRange && askedRange && (r.gzipLabel || resp.ContentLength != size)
	var err error
	switch {
	case f.probed && r.gzipLabel && !f.gzipLabel:
		err = r.gunzip()
	case !f.probed && r.partial && (r.gzipLabel || status != http.StatusPartialContent):
		err = r.checkLength(end-start, status)
	}
	if r.partial {
		r.at = start
		r.end = end
		r.version.size = size
		r.body = io.LimitReader(r.body, end-start)
	}
	return err
}

// checkLength reads ahead to learn what the header of a partial reply leaves open: whether
// the server has compressed the range, and whether a 200 has the range or all the file.
func (r *reply) checkLength(length int64, status int) error {
	if length > tailSize { // more than a probe asks for
		return nil
	}
	const gzipOverhead = 1 << 10 // ample for a tail
	ahead, err := io.ReadAll(io.LimitReader(r, length+gzipOverhead))
	if err != nil {
		return interrupted(err)
	}
	r.body = io.MultiReader(bytes.NewReader(ahead), r.body)
	if unzipped, err := gzip.NewReader(bytes.NewReader(ahead)); err == nil && r.gzipLabel {
		content, err := io.ReadAll(io.LimitReader(unzipped, length+1))
		if err == nil && int64(len(content)) == length {
			r.body = bytes.NewReader(content)
			r.gzipLabel = false
			return nil
		}
	}
	r.partial = status == http.StatusPartialContent || int64(len(ahead)) <= length
	return nil
}

// gunzip undoes a compression that the server has applied to this reply alone.
func (r *reply) gunzip() error {
	r.version.size = -1
	r.watchdog.Reset(r.stall)
	defer r.watchdog.Stop()
	unzipped, err := gzip.NewReader(r.body)
	if err != nil {
		return interrupted(err)
	}
	r.body = unzipped
	return nil
}

// parseContentRange follows RFC 9110, 14.4. The size is -1 if it is "*".
func parseContentRange(value string) (start, end, size int64, ok bool) {
	var last int64
	var total string
	_, err := fmt.Sscanf(strings.ToLower(value), "bytes %d-%d/%s", &start, &last, &total)
	end = last + 1
	if err != nil || start < 0 || end <= start {
		return 0, 0, 0, false
	}
	if total == "*" {
		return start, end, -1, true
	}
	_, err = fmt.Sscanf(total, "%d", &size)
	return start, end, size, err == nil && end <= size
}
