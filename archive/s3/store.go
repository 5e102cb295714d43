package s3

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"net/http"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium/remote"
)

// store is a Client as a remote.Store.
type store struct{ *Client }

func (s store) Sign(req *http.Request) (explain func(*remote.Refusal) error, err error) {
	// Content-MD5, which is signed, covers the body at less cost than a second hash would.
	const payload = "UNSIGNED-PAYLOAD"
	ctx := req.Context()
	bucket := req.URL.Host
	region := s.endpoint.region
	if learnt, ok := s.regions.Load(bucket); ok {
		region = learnt.(string)
	}
	req.URL = s.endpoint.locate(req.URL, region)

	var keys aws.Credentials
	if s.credentials != nil {
		keys, err = s.credentials.get(ctx)
		if err != nil {
			return nil, err
		}
		// Proxies and CDNs rewrite these, which must not break the signature.
		unsigned := http.Header{}
		for _, name := range []string{"Accept-Encoding", "Range", "If-Match", "If-None-Match", "If-Unmodified-Since"} {
			if values, ok := req.Header[name]; ok && (req.Method == http.MethodGet || name == "Accept-Encoding") {
				unsigned[name] = values
				delete(req.Header, name)
			}
		}
		req.Header.Set("X-Amz-Content-Sha256", payload)
		err = s.signer.SignHTTP(ctx, keys, req, payload, "s3", region, time.Now())
		maps.Copy(req.Header, unsigned)
	}
	return func(r *remote.Refusal) error {
		actual := cmp.Or(r.Header.Get("X-Amz-Bucket-Region"), r.Region)
		isMisdirected := r.Status/100 == 3 || r.Status == http.StatusBadRequest
		switch {
		case isMisdirected && actual != region && isPlainName(actual):
			s.regions.Store(bucket, actual)
			return remote.ErrResend
		case s.credentials != nil && mayHaveExpired(r) && s.credentials.renew(ctx, keys):
			return remote.ErrResend
		}
		return s.describe(r, bucket)
	}, err
}

func mayHaveExpired(r *remote.Refusal) bool {
	switch r.Code {
	case "ExpiredToken", "TokenRefreshRequired", "InvalidToken", "InvalidAccessKeyId":
		return true
	}
	return r.Code == "" && r.Status == http.StatusBadRequest // an answer to HEAD has no code
}

// describe returns the error for a refusal that is final, or that only waiting can cure.
func (s store) describe(r *remote.Refusal, bucket string) error {
	const mostSkew = 15 * time.Minute // that stores allow
	storeTime, dateErr := http.ParseTime(r.Header.Get("Date"))
	isSkewed := s.credentials != nil && dateErr == nil && time.Since(storeTime).Abs() > mostSkew
	switch {
	case r.Code == "NoSuchBucket":
		return fmt.Errorf("the bucket %s does not exist", bucket)
	case r.Code == "NoSuchKey":
		return job.Classed(fs.ErrNotExist, "no such object in the bucket")
	case isSkewed && errors.Is(r, fs.ErrPermission):
		return fmt.Errorf("this machine's clock is wrong, so the store refuses the signature: it is %s here, and %s there; set the clock",
			time.Now().UTC().Format(time.RFC3339), storeTime.Format(time.RFC3339))
	case r.Code == "RequestTimeTooSkewed":
		return errors.New("this machine's clock is too far from the store's, which therefore refuses the signature; set the clock")
	case r.Code == "RequestTimeout", r.Code == "BadDigest", r.Code == "IncompleteBody":
		return remote.Retryable(r) // the body suffered on its way
	case errors.Is(r, fs.ErrPermission):
		return fmt.Errorf("access denied: %w", r)
	}
	return r
}
