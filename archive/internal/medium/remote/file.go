// Package remote speaks HTTP with care for servers that fail. A File reads by range requests
// (RFC 9110), with GET alone, since a presigned address allows nothing else. A Session
// also makes the calls that write to an object store.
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
	"time"
)

// A File is one version of a remote file. If the file changes on the server,
// reads fail. ReadAt is safe for concurrent use.
type File struct {
	*Session

	// What the requests have learnt about the server.
	resolved      atomic.Pointer[url.URL] // where redirects last led, to spare a request per read
	reconnected   atomic.Bool             // content has come in more than one reply
	unconditional atomic.Bool             // it refuses conditions that hold

	// These are fixed once Open has returned.
	probed    bool // the first reply has been accepted
	gzipLabel bool // see GzipLabel
	version   version
	tail      []byte // the end of the file
	stream    *span  // the whole file, when the server ignores ranges
}

// ParseURL accepts a web address.
func ParseURL(address string) (*url.URL, error) {
	u, err := url.Parse(address)
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		// Not quoted: there is no telling which part of it is secret.
		return nil, fmt.Errorf("not an http:// or https:// address: %w", fs.ErrInvalid)
	}
	return u, nil
}

// Open makes the first request. The File is usable until ctx ends, and must be closed.
func Open(ctx context.Context, address *url.URL, opts Options) (*File, error) {
	return openIn(NewSession(ctx, address, opts))
}

func openIn(s *Session) (*File, error) {
	s.op = "get"
	f := &File{Session: s}
	f.resolved.Store(s.address)
	if err := f.retry(f.probe); err != nil {
		f.release()
		return nil, err
	}
	return f, nil
}

// Sibling opens the file of that name in the same directory of the server, with the same query.
func (f *File) Sibling(ctx context.Context, name string) (*File, error) {
	address := *f.address
	address.Path = address.Path[:strings.LastIndexByte(address.Path, '/')+1] + name
	address.RawPath = ""
	return Open(ctx, &address, f.opts)
}

// Origin says which version of which object a File reads.
type Origin struct {
	Store   Store
	Address url.URL
	ETag    string
}

// Origin returns that of f.
func (f *File) Origin() Origin { return Origin{f.opts.Store, *f.address, f.version.etag} }

// ModTime returns when the file was written, by the server's clock, or the zero time.
func (f *File) ModTime() time.Time {
	t, _ := http.ParseTime(f.version.lastModified)
	return t
}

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
