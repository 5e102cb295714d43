package medium

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium/remote"
	"github.com/huffar/huffar/archive/internal/sniff"
)

// OpenURL opens a web address. The Input is a stream if the server ignores ranges.
func OpenURL(ctx context.Context, address string, client *http.Client, header http.Header) (*Input, error) {
	u, err := remote.ParseURL(address)
	if err = cmp.Or(err, remote.CheckHeader(header)); err != nil {
		return nil, err
	}
	return OpenRemote(ctx, u, remote.Options{Client: client, Header: header.Clone()})
}

// OpenRemote is OpenURL for a medium that makes its own requests.
func OpenRemote(ctx context.Context, address *url.URL, opts remote.Options) (*Input, error) {
	return newRemote(remote.Open(ctx, address, opts))
}

// Origin lets such a medium recognise its Input. It is zero for a local one.
func (in *Input) Origin() remote.Origin {
	if in.remote == nil {
		return remote.Origin{}
	}
	return in.remote.Origin()
}

func newRemote(f *remote.File, err error) (*Input, error) {
	if err != nil {
		return nil, err
	}
	in := &Input{remote: f, ctx: context.Background(), close: f.Close}
	in.info.ModTime = f.ModTime()
	if f.Seekable() {
		in.at = f
		in.size = f.Size()
	} else {
		in.stream = f.Sequential()
	}
	if f.GzipLabel() {
		if err := in.undoContentCoding(); err != nil {
			return nil, errors.Join(err, f.Close())
		}
	}
	return in, nil
}

// undoContentCoding is for a file that is labelled Content-Encoding: gzip. Servers say
// that of a tar.gz, which is read as it is, but also of an archive that they or the
// uploader have compressed once more, which has to be unpacked as a stream.
func (in *Input) undoContentCoding() error {
	start, err := in.Peek(4 << 10)
	unzipped, notGzip := gzip.NewReader(bytes.NewReader(start))
	if err != nil || notGzip != nil {
		return err
	}
	inner, _ := io.ReadAll(io.LimitReader(unzipped, sniff.MagicSize)) // start is cut off
	if kind := sniff.Identify(inner); kind == sniff.Tar || kind == sniff.Unknown {
		return nil
	}
	in.stream, err = gzip.NewReader(in.FromStart())
	in.at = nil
	in.size = 0
	return err
}

func (in *Input) cancelable(body io.ReadCloser) io.ReadCloser {
	return struct {
		io.Reader
		io.Closer
	}{CancelableReader(in.ctx, body), body}
}

// Name returns the path of the file or the address without its secrets, or "" if it is not known.
func (in *Input) Name() string {
	if in.remote != nil {
		return in.remote.Name()
	}
	return in.path
}

// WarnIfUnchecked is for a reader whose format has no checksum, once it has read in.
func (in *Input) WarnIfUnchecked(j *job.Job) {
	if in.remote != nil && in.remote.MayMixVersions() {
		j.Warn(errors.New("the archive has no checksum and the server gives no strong ETag, so a change of the file between requests would go unnoticed"))
	}
}
