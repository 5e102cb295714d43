// Package remote reads a file over HTTP by range requests (RFC 9110). It uses
// GET alone, since a presigned address allows nothing else.
package remote

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
)

// A File is one version of a remote file. If the file changes on the server,
// reads fail. ReadAt is safe for concurrent use.
type File struct {
	ctx     context.Context // ends every request
	release func()
	policy  retryPolicy
	address *url.URL
	client  *http.Client // as Open was given it

	// What the requests have learnt about the server.
	route         atomic.Pointer[route]
	resolved      atomic.Pointer[url.URL] // where redirects last led, to spare a request per read
	answered      atomic.Bool             // it has sent some response
	received      atomic.Int64            // bytes of content
	reconnected   atomic.Bool             // content has come in more than one reply
	unconditional atomic.Bool             // it refuses conditions that hold
	throttle      throttle

	// These are fixed once Open has returned.
	probed    bool // the first reply has been accepted
	gzipLabel bool // see GzipLabel
	version   version
	tail      []byte // the end of the file
	stream    *span  // the whole file, when the server ignores ranges
}

// Open makes the first request. The File is usable until ctx ends. A nil
// client means a default one.
func Open(ctx context.Context, address string, client *http.Client) (*File, error) {
	return open(ctx, address, client, defaultRetryPolicy)
}

func open(ctx context.Context, address string, client *http.Client, p retryPolicy) (*File, error) {
	u, err := url.Parse(address)
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		// Not quoted: there is no telling which part of it is secret.
		return nil, fmt.Errorf("not an http:// or https:// address: %w", fs.ErrInvalid)
	}
	f := &File{address: u, client: client, policy: p}
	f.resolved.Store(u)
	f.ctx, f.release = context.WithCancel(ctx)
	f.route.Store(&route{f.newClient(client), p.stall})
	if err := f.retry(f.probe); err != nil {
		f.release()
		return nil, err
	}
	return f, nil
}

// Sibling opens the file of that name in the same directory of the server, with the same query.
func (f *File) Sibling(ctx context.Context, name string) (*File, error) {
	address := *f.address
	address.Path = f.Path()[:strings.LastIndexByte(f.Path(), '/')+1] + name
	address.RawPath = ""
	return open(ctx, address.String(), f.client, f.policy)
}

// Path returns the path of the address.
func (f *File) Path() string { return f.address.Path }

// Seekable reports whether ReadAt and Size work. If not, the server ignores
// ranges, and the one way to read the file is a single call of Sequential.
func (f *File) Seekable() bool { return f.stream == nil }

// Size returns the file's length.
func (f *File) Size() int64 { return f.version.size }

// GzipLabel reports whether the server gives the bytes that f reads the Content-Encoding gzip.
func (f *File) GzipLabel() bool { return f.gzipLabel }

// MayMixVersions reports whether the bytes read so far could come from two versions of
// the file, since they took several requests and the server has no strong validator.
func (f *File) MayMixVersions() bool { return !f.version.strong && f.reconnected.Load() }

func (f *File) tailStart() int64 { return f.version.size - int64(len(f.tail)) }

// ReadAt makes one request, or none for bytes near the end of the file.
func (f *File) ReadAt(p []byte, off int64) (n int, err error) {
	if off < 0 {
		return 0, f.pathError(fs.ErrInvalid)
	}
	length := min(int64(len(p)), max(f.Size()-off, 0))
	if length > 0 {
		section := f.Section(off, off+length)
		defer section.Close()
		n, err = io.ReadFull(section, p[:length])
	}
	if err == nil && n < len(p) {
		err = io.EOF
	}
	return n, err
}

// Sequential reads the whole file in at most one more request.
func (f *File) Sequential() io.ReadCloser {
	if f.stream != nil {
		return f.stream
	}
	return f.section(0, f.Size(), false)
}

// Section reads the bytes from start to end, which must lie in the file, in at
// most one request. A busy server may leave room for only one such request, so
// whoever has begun to read a section must not wait for other reads of f.
func (f *File) Section(start, end int64) io.ReadCloser { return f.section(start, end, true) }

func (f *File) section(start, end int64, throttled bool) io.ReadCloser {
	edge := f.tailStart()
	body := &span{file: f, at: min(start, edge), end: min(end, edge), throttled: throttled}
	return struct {
		io.Reader
		io.Closer
	}{io.MultiReader(body, bytes.NewReader(f.tail[max(start-edge, 0):max(end-edge, 0)])), body}
}

// Close ends all requests.
func (f *File) Close() error {
	f.release()
	return nil
}
