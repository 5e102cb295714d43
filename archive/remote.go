package archive

import (
	"context"
	"net/http"

	"github.com/huffar/huffar/archive/internal/remote"
)

// OpenURL opens an http:// or https:// address, which is then read by range
// requests with GET alone. If the server ignores ranges, the Source is a stream.
//
// Redirects are followed, a request is abandoned after 15 seconds of silence,
// and a transfer that breaks off is resumed. A read fails after four attempts
// that bring nothing, or if the file changes on the server. Errors leave out
// the address's query and password.
//
// The Source is usable until ctx ends. A nil client means a default one, which
// takes its proxy from the environment.
func OpenURL(ctx context.Context, url string, client *http.Client) (*Source, error) {
	f, err := remote.Open(ctx, url, client)
	if err != nil {
		return nil, err
	}
	if !f.Seekable() {
		return &Source{stream: f.Sequential(), remote: true, close: f.Close}, nil
	}
	return &Source{at: f, size: f.Size(), sequential: f.Sequential, remote: true, close: f.Close}, nil
}
