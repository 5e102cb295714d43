// Package remote reads a file over HTTP by range requests (RFC 9110). It uses
// GET alone, since a presigned address allows nothing else.
package remote

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"sync/atomic"
	"time"
)

// tailSize is how much of the file's end the first request asks for: enough
// for an archive's footer and, as a rule, its page table.
const tailSize = 64 << 10

// patience says when to give up on a server.
type patience struct {
	stall    time.Duration // of silence, before a request is abandoned
	attempts int           // in a row that bring no bytes
	pause    time.Duration // before the first retry; it doubles
	maxPause time.Duration // whatever Retry-After asks for
}

var defaultPatience = patience{stall: 15 * time.Second, attempts: 4, pause: 250 * time.Millisecond, maxPause: 20 * time.Second}

// A File is one version of a remote file. If the file changes on the server,
// reads fail. ReadAt is safe for concurrent use.
type File struct {
	ctx      context.Context // ends every request
	release  func()
	client   *http.Client
	patience patience
	address  *url.URL
	resolved atomic.Pointer[url.URL] // where redirects last led, to spare a request per read

	version version
	tail    []byte // the end of the file
	stream  *span  // the whole file, when the server ignores ranges
}

// Open makes the first request. The File is usable until ctx ends. A nil
// client means a default one.
func Open(ctx context.Context, address string, client *http.Client) (*File, error) {
	return open(ctx, address, client, defaultPatience)
}

func open(ctx context.Context, address string, client *http.Client, p patience) (*File, error) {
	u, err := url.Parse(address)
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		// Not quoted: there is no telling which part of it is secret.
		return nil, fmt.Errorf("not an http:// or https:// address: %w", fs.ErrInvalid)
	}
	f := &File{address: u, patience: p}
	f.resolved.Store(u)
	f.ctx, f.release = context.WithCancel(ctx)
	if client == nil {
		transport := &http.Transport{Proxy: http.ProxyFromEnvironment, MaxIdleConnsPerHost: 16, IdleConnTimeout: time.Minute}
		client = &http.Client{Transport: transport}
		context.AfterFunc(f.ctx, transport.CloseIdleConnections)
	}
	f.client = withDiscreetRedirects(client)
	if err := f.retry(f.probe); err != nil {
		f.release()
		return nil, err
	}
	return f, nil
}

// probe learns the file's version and whether the server honours ranges.
func (f *File) probe() error {
	f.version = version{size: -1}
	r, err := f.get(fmt.Sprintf("bytes=-%d", tailSize))
	if errors.Is(err, errBadRange) {
		r, err = f.get("")
	}
	if err == nil && !r.partial && r.acceptsRanges && r.version.size > tailSize {
		// Some object stores take only ranges that give their start.
		r.close()
		r, err = f.get(byteRange(r.version.size-tailSize, r.version.size))
	}
	if err != nil {
		return err
	}
	f.version = r.version
	size := f.version.size
	if !r.partial && (size < 0 || size > tailSize) {
		f.stream = &span{file: f, end: size, reply: r}
		return nil
	}
	tail := &span{file: f, at: max(size-tailSize, 0), end: size}
	defer tail.Close()
	if r.at == tail.at {
		tail.reply = r
	} else {
		r.close()
	}
	f.tail = make([]byte, size-tail.at)
	_, err = io.ReadFull(tail, f.tail)
	return err
}

// Seekable reports whether ReadAt and Size work. If not, the server ignores
// ranges, and the one way to read the file is a single call of Sequential.
func (f *File) Seekable() bool { return f.stream == nil }

// Size returns the file's length.
func (f *File) Size() int64 { return f.version.size }

func (f *File) tailStart() int64 { return f.version.size - int64(len(f.tail)) }

// ReadAt makes one request, or none for bytes near the end of the file.
func (f *File) ReadAt(p []byte, off int64) (n int, err error) {
	if off < 0 {
		return 0, f.failure(fs.ErrInvalid)
	}
	if missing := min(int64(len(p)), f.tailStart()-off); missing > 0 {
		s := &span{file: f, at: off, end: off + missing}
		defer s.Close()
		if n, err = io.ReadFull(s, p[:missing]); err != nil {
			return n, err
		}
	}
	if n == len(p) {
		return n, nil
	}
	m, err := bytes.NewReader(f.tail).ReadAt(p[n:], off+int64(n)-f.tailStart())
	return n + m, err
}

// Sequential reads the whole file in at most one more request.
func (f *File) Sequential() io.ReadCloser {
	if f.stream != nil {
		return f.stream
	}
	body := &span{file: f, end: f.tailStart()}
	return struct {
		io.Reader
		io.Closer
	}{io.MultiReader(body, bytes.NewReader(f.tail)), body}
}

// Close ends all requests.
func (f *File) Close() error {
	f.release()
	return nil
}
