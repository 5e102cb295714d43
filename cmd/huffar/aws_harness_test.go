package main

import (
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
)

const (
	adminKey, writerKey = "ADMIN", "WRITER"
	secretKey           = "s3cr3t-key"
)

// awsEnv is part of every command's environment, and of this process's.
var awsEnv []string

// confineAWS makes sure that no test finds the user's credentials, or reaches a real store
// or a metadata service. Unless a test names its own endpoint, it gets one that refuses all.
func confineAWS() (cleanUp func()) {
	refuser := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, "this test has named no store", http.StatusForbidden)
	}))
	awsEnv = []string{
		"AWS_ACCESS_KEY_ID=" + adminKey, "AWS_SECRET_ACCESS_KEY=" + secretKey, "AWS_REGION=us-east-1",
		"AWS_ENDPOINT_URL=" + refuser.URL, "AWS_EC2_METADATA_DISABLED=true",
		"AWS_CONFIG_FILE=" + os.DevNull, "AWS_SHARED_CREDENTIALS_FILE=" + os.DevNull,
	}
	for _, setting := range os.Environ() {
		if name, _, _ := strings.Cut(setting, "="); strings.HasPrefix(name, "AWS_") {
			os.Unsetenv(name)
		}
	}
	for _, setting := range awsEnv {
		name, value, _ := strings.Cut(setting, "=")
		os.Setenv(name, value)
	}
	return func() {
		refuser.Close()
		stopSeaweed()
	}
}

var stopSeaweed = func() {}
