// Package s3 reads and writes archives in Amazon S3 and in stores that have its interface.
// It is apart from package archive, so that only programs that use it link AWS's libraries.
//
// An address is s3://BUCKET/KEY, with nothing escaped. A missing object is [fs.ErrNotExist],
// which a missing bucket is not, and a refusal is [fs.ErrPermission].
package s3

import (
	"context"
	"fmt"
	"io/fs"
	"math"
	"net/http"
	"net/url"
	"strings"
	"sync"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/medium/remote"
)

// Options say how a [Client] reaches a store. The zero value does as the AWS command line would.
type Options struct {
	// Config, if set, gives the credentials, region, endpoint and HTTP client. Otherwise
	// they come from the environment, the shared files and the machine's role.
	Config *aws.Config
	// Anonymous sends no signature, as for a public bucket.
	Anonymous bool
	// Header has further headers. Those that describe an object, such as X-Amz-Storage-Class,
	// go with the request that makes it, and the others with every request. An Authorization
	// takes the place of the signature. No error shows them.
	Header http.Header
	// PartSize, from 5 MiB to 5 GiB, makes all parts of an upload that large. An upload has
	// at most 10,000 parts. By default, their size suits any archive up to 5 TiB.
	PartSize int64
}

// Client reaches the buckets of one store. It is safe for concurrent use.
type Client struct {
	endpoint     endpoint
	credentials  *credentials // nil if requests are not signed
	signer       *v4.Signer
	regions      sync.Map // by bucket, where the store has named another than the endpoint's
	httpClient   *http.Client
	header       http.Header // for every request
	objectHeader http.Header // for the one that makes an object
	partSize     int64
}

// NewClient reads the configuration. Credentials are fetched when they are first
// needed, and again whenever they expire. opts may be nil.
func NewClient(ctx context.Context, opts *Options) (*Client, error) {
	if opts == nil {
		opts = new(Options)
	}
	if size := opts.PartSize; size != 0 && (size < minPartSize || size > min(maxPartSize, math.MaxInt/2)) {
		return nil, job.Invalid("the size of a part must be from 5 MiB to 5 GiB")
	}
	if err := remote.CheckHeader(opts.Header); err != nil {
		return nil, err
	}
	config, err := loadConfig(ctx, opts.Config)
	if err != nil {
		return nil, err
	}
	c := &Client{partSize: opts.PartSize, httpClient: httpClientOf(config), header: http.Header{}, objectHeader: http.Header{}}
	for name, values := range opts.Header.Clone() {
		name = http.CanonicalHeaderKey(name)
		if describesObject(name) {
			c.objectHeader[name] = values
		} else {
			c.header[name] = values
		}
	}
	if !opts.Anonymous && c.header.Get("Authorization") == "" && !aws.IsCredentialsProvider(config.Credentials, aws.AnonymousCredentials{}) {
		c.credentials = &credentials{provider: config.Credentials, reloads: opts.Config == nil}
		c.signer = v4.NewSigner(func(o *v4.SignerOptions) { o.DisableURIPathEscaping = true }) // S3 escapes a key only once
	}
	c.endpoint, err = endpointOf(ctx, config)
	if err != nil {
		return nil, err
	}
	return c, nil
}

// Open opens an object, which is then read by ranges as [archive.OpenURL] describes.
// The Source is usable until ctx ends.
func (c *Client) Open(ctx context.Context, address string) (*archive.Source, error) {
	o, err := c.object(address)
	if err != nil {
		return nil, err
	}
	in, err := o.open(ctx)
	if err != nil {
		return nil, err
	}
	return archive.NewSource(in, in.Size()), nil
}

// Destination returns the place of an object. An archive is uploaded as it is written,
// several parts at once, and the object appears only when it is whole. A job that fails
// or is cancelled aborts its upload.
//
// Without Force an existing object stays. A job that changes an object fails if another
// program has replaced that meanwhile. Where a file would be kept under a second name,
// the object stays as it is and the job fails.
func (c *Client) Destination(address string) (*archive.Destination, error) {
	o, err := c.object(address)
	if err != nil {
		return nil, err
	}
	return (*archive.Destination)(medium.Wrap(o)), nil
}

// object is a medium.Destination.
type object struct {
	client  *Client
	address url.URL
	name    string // for messages
}

func (c *Client) object(address string) (*object, error) {
	scheme, rest, _ := strings.Cut(address, "://")
	bucket, key, _ := strings.Cut(rest, "/")
	switch {
	case !strings.EqualFold(scheme, "s3") || !isPlainName(bucket):
		return nil, fmt.Errorf("not an address of the form s3://BUCKET/KEY: %w", fs.ErrInvalid)
	case key == "" || strings.HasSuffix(key, "/"):
		return nil, job.Invalid("%s: it names no object; add the archive's name", address)
	}
	return &object{c, url.URL{Scheme: "s3", Host: bucket, Path: "/" + key}, address}, nil
}

func (o *object) options() remote.Options {
	return remote.Options{Client: o.client.httpClient, Header: o.client.header, Store: store{o.client}}
}

func (o *object) open(ctx context.Context) (*medium.Input, error) {
	return medium.OpenRemote(ctx, &o.address, o.options())
}

func (o *object) Holds(in *medium.Input) bool {
	origin := in.Origin()
	from, ok := origin.Store.(store)
	return ok && from.endpoint.base == o.client.endpoint.base && origin.Address == o.address
}

// Lock takes no lock, since a store has none. The commit is conditional on the ETag instead.
func (o *object) Lock(j *job.Job, _ medium.Options) (*medium.Input, error) {
	in, err := o.open(j.Context())
	switch {
	case err != nil:
		return nil, err
	case in.IsStream() || in.Origin().ETag == "":
		in.Close()
		return nil, job.ErrorIn(o.name, job.Classed(medium.ErrNotReplaceable, "can't be changed in place, since the store serves it without ranges or without an ETag"))
	}
	return in, nil
}

func (o *object) Memory() int64 { return max(o.client.partSize, minPartSize) }
