package s3

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials/processcreds"
	"github.com/aws/smithy-go/logging"

	"github.com/huffar/huffar/internal/remedy"
)

// loadConfig returns given, or else the configuration that the AWS command line would use.
func loadConfig(ctx context.Context, given *aws.Config) (aws.Config, error) {
	if given != nil {
		return *given, nil
	}
	loaded, err := config.LoadDefaultConfig(ctx,
		config.WithLogger(logging.Nop{}),
		config.WithCredentialsCacheOptions(func(o *aws.CredentialsCacheOptions) { o.ExpiryWindow = time.Minute }))
	if err != nil {
		return loaded, fmt.Errorf("can't read the AWS configuration: %v", err) //nolint:errorlint // a missing file here is no missing object
	}
	return loaded, nil
}

// httpClientOf keeps the proxy and the certificates of a configuration.
func httpClientOf(c aws.Config) *http.Client {
	switch client := c.HTTPClient.(type) {
	case *http.Client:
		return client
	case *awshttp.BuildableClient:
		transport := client.GetTransport()
		transport.MaxIdleConnsPerHost = 16
		return &http.Client{Transport: transport}
	case nil:
		return nil
	default:
		return &http.Client{Transport: roundTripper{client}}
	}
}

type roundTripper struct{ aws.HTTPClient }

func (r roundTripper) RoundTrip(req *http.Request) (*http.Response, error) { return r.Do(req) }

// credentials gives the keys to sign with.
type credentials struct {
	mu       sync.Mutex
	provider aws.CredentialsProvider // may be nil
	reloads  bool                    // provider is from the default configuration
}

func (c *credentials) get(ctx context.Context) (aws.Credentials, error) {
	c.mu.Lock()
	provider := c.provider
	c.mu.Unlock()
	if provider == nil {
		return aws.Credentials{}, errors.New("the configuration has no credentials")
	}
	keys, err := provider.Retrieve(ctx)
	if err == nil {
		return keys, nil
	}
	cause := err.Error()
	if _, ok := errors.AsType[*processcreds.ProviderError](err); ok {
		cause = "the credential_process has failed, or has printed no valid credentials" // the error would quote them
	}
	return keys, cmp.Or(ctx.Err(), remedy.Errorf("no AWS credentials (%s); set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or for a public bucket give %s", cause, remedy.Anonymous))
}

// renew looks for other keys than those that have expired, and reports whether there are any.
// Keys in a file don't say when they expire, but another program may have replaced them.
func (c *credentials) renew(ctx context.Context, expired aws.Credentials) bool {
	isFresh := func() bool {
		keys, err := c.get(ctx)
		return err == nil && (keys.AccessKeyID != expired.AccessKeyID || keys.SessionToken != expired.SessionToken)
	}
	if isFresh() { // another request has renewed them
		return true
	}
	c.mu.Lock()
	if cache, ok := c.provider.(*aws.CredentialsCache); ok {
		cache.Invalidate()
	}
	if c.reloads {
		if loaded, err := loadConfig(ctx, nil); err == nil {
			c.provider = loaded.Credentials
		}
	}
	c.mu.Unlock()
	return isFresh()
}
