package s3

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/config"

	"github.com/huffar/huffar/archive/internal/medium/remote"
)

// endpoint says where a store's buckets are.
type endpoint struct {
	base            url.URL // zero for Amazon's own
	region          string
	fips, dualStack bool
	style           string // "path", "virtual", or anything else to choose
}

func endpointOf(ctx context.Context, c aws.Config) (endpoint, error) {
	e := endpoint{region: cmp.Or(c.Region, "us-east-1")}
	if !isPlainName(e.region) {
		return e, errors.New("the AWS region has a character that no region has")
	}
	// A setting in the environment beats any in a profile, and in each the one for S3 beats the general one.
	var base string
	var ignoresBase bool
	for _, source := range c.ConfigSources {
		switch source := source.(type) {
		case config.EnvConfig:
			forS3, _, _ := source.GetServiceBaseEndpoint(ctx, "S3") // it never fails
			base = cmp.Or(base, forS3, source.BaseEndpoint)
			ignoresBase = aws.ToBool(source.IgnoreConfiguredEndpoints)
			e.fips = source.UseFIPSEndpoint == aws.FIPSEndpointStateEnabled
			e.dualStack = source.UseDualStackEndpoint == aws.DualStackEndpointStateEnabled
		case config.SharedConfig:
			forS3, _, _ := source.GetServiceBaseEndpoint(ctx, "S3")
			base = cmp.Or(base, forS3, source.BaseEndpoint)
			ignoresBase = ignoresBase || aws.ToBool(source.IgnoreConfiguredEndpoints)
			e.fips = e.fips || source.UseFIPSEndpoint == aws.FIPSEndpointStateEnabled
			e.dualStack = e.dualStack || source.UseDualStackEndpoint == aws.DualStackEndpointStateEnabled
			e.style = addressingStyle(source.Profile)
		}
	}
	if given := aws.ToString(c.BaseEndpoint); given != "" && (base == "" || ignoresBase || !isFromSources(given, c)) {
		base = given
	} else if ignoresBase || base == "" {
		return e, nil
	}
	u, err := remote.ParseURL(base)
	if err != nil {
		return e, errors.New("the endpoint of the store, as in AWS_ENDPOINT_URL, must start with http:// or https://")
	}
	e.base = url.URL{Scheme: u.Scheme, Host: u.Host, Path: strings.TrimSuffix(u.Path, "/")}
	return e, nil
}

// isFromSources tells an endpoint that was loaded from one that a program has set, which wins.
func isFromSources(base string, c aws.Config) bool {
	for _, source := range c.ConfigSources {
		env, _ := source.(config.EnvConfig)
		shared, _ := source.(config.SharedConfig)
		if base == env.BaseEndpoint || base == shared.BaseEndpoint {
			return true
		}
	}
	return false
}

// addressingStyle reads a profile's setting of that name, which AWS's library skips.
func addressingStyle(profile string) string {
	text, _ := os.ReadFile(cmp.Or(os.Getenv("AWS_CONFIG_FILE"), config.DefaultSharedConfigFilename())) // it is optional
	inProfile := false
	for line := range strings.Lines(string(text)) {
		line = strings.TrimSpace(line)
		if section, ok := strings.CutPrefix(line, "["); ok {
			section, _, _ = strings.Cut(section, "]")
			inProfile = strings.TrimSpace(strings.TrimPrefix(section, "profile ")) == cmp.Or(profile, "default")
		}
		if name, value, _ := strings.Cut(line, "="); inProfile && strings.TrimSpace(name) == "addressing_style" {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

// locate returns the web address of the object at s3://BUCKET/KEY, with the same query.
func (e endpoint) locate(object *url.URL, region string) *url.URL {
	u := e.base
	// A bucket can be part of a host's name only if a certificate for *.HOST covers it.
	inHost := e.style == "virtual" || e.style != "path" && u.Host == "" && object.Host == strings.ToLower(object.Host) && !strings.ContainsAny(object.Host, "._")
	if u.Host == "" {
		u.Scheme = "https"
		u.Host = e.amazonHost(region)
	}
	if inHost {
		u.Host = object.Host + "." + u.Host
	} else {
		u.Path += "/" + object.Host
	}
	u.Path += object.Path
	u.RawPath = escape(u.Path)
	u.RawQuery = object.RawQuery
	return &u
}

func (e endpoint) amazonHost(region string) string {
	service := "s3"
	if e.fips {
		service += "-fips"
	}
	if e.dualStack {
		service += ".dualstack"
	}
	domain := "amazonaws.com"
	switch {
	case strings.HasPrefix(region, "cn-"):
		domain = "amazonaws.com.cn"
	case strings.HasPrefix(region, "eusc-"):
		domain = "amazonaws.eu"
	}
	return service + "." + region + "." + domain
}

// escape encodes all but slashes and unreserved characters, as a signature demands.
func escape(path string) string {
	var b strings.Builder
	for _, c := range []byte(path) {
		if c == '/' || c == '~' || isPlainName(string(c)) {
			b.WriteByte(c)
		} else {
			fmt.Fprintf(&b, "%%%02X", c)
		}
	}
	return b.String()
}

// isPlainName reports whether a bucket's or a region's name is safe in a host's name.
func isPlainName(name string) bool {
	return name != "" && !strings.ContainsFunc(name, func(r rune) bool {
		isAlphanumeric := 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9'
		return !isAlphanumeric && r != '-' && r != '_' && r != '.'
	})
}
