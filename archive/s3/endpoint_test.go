package s3

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// No request is made: the test only asks where one would go.
func TestEndpointIsThatOfTheAWSCommandLine(t *testing.T) {
	const profiles = `
[default]
region = eu-west-3
[profile general]
endpoint_url = http://general.test/base/
[profile service]
endpoint_url = http://general.test
services = own
s3 =
  addressing_style = virtual
[services own]
s3 =
  endpoint_url = http://service.test
`
	file := filepath.Join(t.TempDir(), "config")
	if err := os.WriteFile(file, []byte(profiles), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct{ env, address, want string }{
		{"", "s3://b/d//é +?.hfr", "https://b.s3.eu-west-3.amazonaws.com/d//%C3%A9%20%2B%3F.hfr"},
		{"AWS_REGION=cn-north-1", "s3://b.c/k", "https://s3.cn-north-1.amazonaws.com.cn/b.c/k"},
		{"AWS_USE_FIPS_ENDPOINT=true AWS_USE_DUALSTACK_ENDPOINT=true", "s3://b/k", "https://b.s3-fips.dualstack.eu-west-3.amazonaws.com/k"},
		{"AWS_PROFILE=general", "s3://b/k", "http://general.test/base/b/k"},
		{"AWS_PROFILE=service", "s3://b/k", "http://b.service.test/k"},
		{"AWS_PROFILE=general AWS_ENDPOINT_URL=http://env.test", "s3://b/k", "http://env.test/b/k"},
		{"AWS_ENDPOINT_URL=http://env.test AWS_ENDPOINT_URL_S3=http://s3.test:9", "s3://b/k", "http://s3.test:9/b/k"},
		{"AWS_ENDPOINT_URL=http://env.test AWS_IGNORE_CONFIGURED_ENDPOINT_URLS=true", "s3://b/k", "https://b.s3.eu-west-3.amazonaws.com/k"},
	} {
		t.Run(c.env, func(t *testing.T) {
			for _, setting := range os.Environ() {
				if name, _, _ := strings.Cut(setting, "="); strings.HasPrefix(name, "AWS_") {
					t.Setenv(name, "")
					os.Unsetenv(name)
				}
			}
			t.Setenv("AWS_CONFIG_FILE", file)
			t.Setenv("AWS_SHARED_CREDENTIALS_FILE", os.DevNull)
			for setting := range strings.FieldsSeq("AWS_ACCESS_KEY_ID=K AWS_SECRET_ACCESS_KEY=S AWS_EC2_METADATA_DISABLED=true " + c.env) {
				name, value, _ := strings.Cut(setting, "=")
				t.Setenv(name, value)
			}
			client, err := NewClient(t.Context(), nil)
			if err != nil {
				t.Fatal(err)
			}
			o, err := client.object(c.address)
			if err != nil {
				t.Fatal(err)
			}
			if got := client.endpoint.locate(&o.address, client.endpoint.region).String(); got != c.want {
				t.Errorf("got %s, want %s", got, c.want)
			}
		})
	}
}
