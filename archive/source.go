package archive

import (
	"context"
	"io"
	"net/http"

	"github.com/huffar/huffar/archive/internal/hfr/snapshot"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/medium"
)

// Source is an archive to be read, whole or damaged. One that can seek serves
// any number of calls, at the same time too. A stream serves one; it is read in
// one pass, and packed data that may be needed later is kept in an unlinked
// file in [os.TempDir].
type Source struct {
	bytes *medium.Input
	// The keys, and where bases are looked for. Being a pointer, it keeps Source
	// comparable. Copies share it, so it is replaced and never changed.
	opts *snapshot.Options
}

func (s *Source) snapshotOptions() snapshot.Options { return orDefault(s.opts) }
func (s *Source) keys() keys.Policy                 { return s.snapshotOptions().Keys }
func (s *Source) search() snapshot.Search           { return s.snapshotOptions().Search }

// NewSource returns a Source that reads the size bytes of r.
func NewSource(r io.ReaderAt, size int64) *Source { return &Source{bytes: medium.NewInput(r, size)} }

// NewStreamSource returns a Source that reads r once, from where it stands. A
// cancelled job returns even if a Read of r has stalled, and leaves that call behind.
func NewStreamSource(r io.Reader) *Source { return &Source{bytes: medium.NewStream(r)} }

// OpenSource opens a file or a FIFO.
func OpenSource(name string) (*Source, error) { return opened(medium.Open(name)) }

// OpenURL opens an http:// or https:// address, which is then read by range
// requests with GET alone. If the server ignores ranges, the Source is a stream.
//
// Redirects are followed, and a transfer that breaks off is resumed. A request is
// made again on a new connection after 15 seconds of silence, and then gets
// longer. A server that says it is busy gets fewer requests at once, and its
// Retry-After is honoured up to five minutes. A read fails after 75 seconds of
// attempts that bring nothing (7 if the server has never answered), or if the
// file changes. Errors leave out the address's query and password.
//
// The Source is usable until ctx ends. A nil client means a default one, which
// takes its proxy from the environment.
func OpenURL(ctx context.Context, url string, client *http.Client) (*Source, error) {
	return OpenURLWithHeader(ctx, url, client, nil)
}

// OpenURLWithHeader is [OpenURL] with further headers, such as a token. They go only to the
// address's own server, never to one that it redirects to, and no error shows them.
func OpenURLWithHeader(ctx context.Context, url string, client *http.Client, header http.Header) (*Source, error) {
	return opened(medium.OpenURL(ctx, url, client, header))
}

func opened(bytes *medium.Input, err error) (*Source, error) {
	if err != nil {
		return nil, err
	}
	return &Source{bytes: bytes}, nil
}

// seekable returns s in a form that serves several passes. Closing it leaves s open.
func (s *Source) seekable(ctx context.Context) (*Source, error) {
	in, err := s.bytes.ForJob(ctx)
	if err != nil {
		return nil, err
	}
	own := *s
	own.bytes, err = in.Seekable()
	return &own, err
}

// Close releases what [OpenSource] or [OpenURL] opened.
func (s *Source) Close() error { return s.bytes.Close() }
