package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
)

// seaweed starts one SeaweedFS for all tests, and returns its address.
var seaweed = sync.OnceValues(func() (string, error) {
	dir, err := os.MkdirTemp("", "weed")
	if err != nil {
		return "", err
	}
	identities := fmt.Sprintf(`{"identities": [
		{"name": "admin", "credentials": [{"accessKey": %q, "secretKey": %[3]q}], "actions": ["Admin", "Read", "Write", "List"]},
		{"name": "writer", "credentials": [{"accessKey": %[2]q, "secretKey": %[3]q}], "actions": ["Write"]},
		{"name": "anonymous", "actions": ["Read:bucket/public/*"]}]}`, adminKey, writerKey, secretKey)
	if err := os.WriteFile(filepath.Join(dir, "s3.json"), []byte(identities), 0o600); err != nil {
		return "", err
	}
	args := []string{
		"server", "-dir=" + dir, "-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-master.telemetry=false", "-master.peers=none",
		"-master.volumeSizeLimitMB=4096", "-volume.max=10", "-volume.minFreeSpace=100MiB", "-s3", "-s3.port.iceberg=0", "-s3.config=s3.json",
		"-filer.localSocket=" + dir + "/filer", "-s3.localSocket=" + dir + "/s3",
	}
	ports, err := freePorts(8)
	if err != nil {
		return "", err
	}
	services := []string{"s3", "master", "volume", "filer"}
	for i, service := range services {
		args = append(args, "-"+service+".port="+ports[2*i], "-"+service+".port.grpc="+ports[2*i+1])
	}
	var log bytes.Buffer
	weed := exec.Command("weed", args...)
	weed.Dir = dir
	weed.Env = append(testEnv(), "WEED_MASTER_VOLUME_GROWTH_COPY_1=1")
	weed.Stdout, weed.Stderr = &log, &log
	if err := weed.Start(); err != nil {
		return "", err
	}
	stopSeaweed = sync.OnceFunc(func() {
		_, _ = weed.Process.Kill(), weed.Wait()
		os.RemoveAll(dir)
		for i, service := range services { // it has no option for the place of these
			os.Remove("/tmp/seaweedfs-" + service + "-grpc-" + ports[2*i+1] + ".sock")
		}
	})

	server := "http://127.0.0.1:" + ports[0]
	for deadline := time.Now().Add(2 * time.Minute); time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		// Storing something shows that the volume server has joined too.
		if _, _, err = askStore(http.MethodPut, server+"/"+bucketName, nil); err == nil || strings.Contains(err.Error(), "BucketAlready") {
			if _, _, err = askStore(http.MethodPut, server+"/"+bucketName+"/ready", make([]byte, 1<<20)); err == nil {
				return server, nil
			}
		}
	}
	stopSeaweed()
	return "", fmt.Errorf("SeaweedFS has not started: %w\n%s", err, &log)
})

func freePorts(n int) (ports []string, err error) {
	for range n {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		defer listener.Close()
		_, port, _ := net.SplitHostPort(listener.Addr().String())
		ports = append(ports, port)
	}
	return ports, nil
}

// askStore makes a request as the administrator, without any of the code under test.
func askStore(method, address string, body []byte) (http.Header, string, error) {
	req, err := http.NewRequest(method, address, bytes.NewReader(body))
	if err != nil {
		return nil, "", err
	}
	signAsAdmin(req)
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return nil, "", err
	}
	defer resp.Body.Close()
	answer, err := io.ReadAll(resp.Body)
	if resp.StatusCode/100 != 2 {
		err = errors.New(resp.Status + string(answer))
	}
	return resp.Header, string(answer), err
}

func signAsAdmin(req *http.Request) {
	req.Header.Del("Authorization")
	req.Header.Set("X-Amz-Content-Sha256", "UNSIGNED-PAYLOAD")
	keys := aws.Credentials{AccessKeyID: adminKey, SecretAccessKey: secretKey}
	_ = v4.NewSigner(func(o *v4.SignerOptions) { o.DisableURIPathEscaping = true }). // a failure shows as a refusal
												SignHTTP(context.Background(), keys, req, "UNSIGNED-PAYLOAD", "s3", "us-east-1", time.Now())
}

// All tests share one bucket and its one volume, since a new SeaweedFS waits 15 seconds before it makes a second.
const bucketName = "bucket"

var prefixes atomic.Int64

// bucket is a test's own place in SeaweedFS, which its commands reach through a proxy.
type bucket struct {
	*sandbox
	server string // SeaweedFS itself
	proxy  string
	prefix string

	mu    sync.Mutex
	fault fault
	calls []string // the operations that have reached the proxy
}

// A fault answers a request in the store's place, and may pass it on. op is what operationOf says.
type fault func(op string, w http.ResponseWriter, r *http.Request, store http.HandlerFunc)

// newBucket points the sandbox's commands at SeaweedFS. In scripts, $S3 is the address of the place.
func (s *sandbox) newBucket() *bucket {
	s.needs("weed")
	server, err := seaweed()
	s.check(err)
	b := &bucket{sandbox: s, server: server, prefix: fmt.Sprint("t", prefixes.Add(1))}
	proxy := httptest.NewServer(http.HandlerFunc(b.serve))
	s.Cleanup(proxy.Close)
	b.proxy = proxy.URL
	s.prepare = func(cmd *exec.Cmd) { cmd.Env = append(cmd.Env, "AWS_ENDPOINT_URL="+b.proxy, "S3="+b.address("")) }
	return b
}

func (b *bucket) serve(w http.ResponseWriter, r *http.Request) {
	op := operationOf(r)
	b.mu.Lock()
	b.calls = append(b.calls, op)
	fault := b.fault
	b.mu.Unlock()
	if fault == nil {
		b.forward(w, r)
	} else {
		fault(op, w, r, b.forward)
	}
}

// forward keeps the Host, so that SeaweedFS checks the command's own signature.
func (b *bucket) forward(w http.ResponseWriter, r *http.Request) {
	out := r.Clone(r.Context())
	out.RequestURI = ""
	out.URL.Scheme, out.URL.Host, _ = strings.Cut(b.server, "://")
	resp, err := http.DefaultTransport.RoundTrip(out)
	if err != nil {
		panic(http.ErrAbortHandler)
	}
	defer resp.Body.Close()
	maps.Copy(w.Header(), resp.Header)
	w.WriteHeader(resp.StatusCode)
	_, _ = io.Copy(w, resp.Body)
}

func operationOf(r *http.Request) string {
	switch query := r.URL.Query(); {
	case query.Has("uploads"):
		return "create"
	case query.Has("partNumber"):
		return "part"
	case query.Has("uploadId") && r.Method == http.MethodPost:
		return "complete"
	case query.Has("uploadId"):
		return "abort"
	case query.Has("acl"):
		return "acl"
	}
	return strings.ToLower(r.Method)
}

// setFault also forgets the calls so far.
func (b *bucket) setFault(f fault) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.fault = f
	b.calls = nil
}

func (b *bucket) seen() []string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.calls)
}

func (b *bucket) count(op string) int {
	return len(slices.DeleteFunc(b.seen(), func(call string) bool { return call != op }))
}

func (b *bucket) address(key string) string {
	return strings.TrimSuffix("s3://"+bucketName+"/"+b.prefix+"/"+key, "/")
}

func (b *bucket) direct(key string) string {
	return b.server + "/" + bucketName + "/" + b.prefix + "/" + strings.ReplaceAll(url.QueryEscape(key), "+", "%20")
}

// get returns an object's content, or "" if it is missing.
func (b *bucket) get(key string) string {
	b.Helper()
	_, content, err := askStore(http.MethodGet, b.direct(key), nil)
	if err != nil && strings.Contains(err.Error(), "NoSuchKey") {
		return ""
	}
	b.check(err)
	return content
}

// put may be called from a fault.
func (b *bucket) put(key, content string) {
	if _, _, err := askStore(http.MethodPut, b.direct(key), []byte(content)); err != nil {
		b.Error(err)
	}
}

func (b *bucket) wantNoUploads() {
	b.Helper()
	_, list, err := askStore(http.MethodGet, b.server+"/"+bucketName+"?uploads=", nil)
	if err != nil || strings.Contains(list, b.prefix+"/") {
		b.Errorf("unfinished uploads: %s (%v)", list, err)
	}
}

func refuse(w http.ResponseWriter, r *http.Request, status int, code string) {
	_, _ = io.Copy(io.Discard, r.Body)
	w.WriteHeader(status)
	fmt.Fprintf(w, "<?xml version=\"1.0\"?>\n<Error><Code>%s</Code><Message>as the test says</Message></Error>", code)
}

// atFirst applies f to the first request of each of some operations.
func atFirst(ops string, f fault) fault {
	var seen sync.Map
	return func(op string, w http.ResponseWriter, r *http.Request, store http.HandlerFunc) {
		if _, again := seen.LoadOrStore(op, true); again || !strings.Contains(ops, op) {
			store(w, r)
		} else {
			f(op, w, r, store)
		}
	}
}

// withoutConditions is a store that ignores them.
func withoutConditions(_ string, w http.ResponseWriter, r *http.Request, store http.HandlerFunc) {
	r.Header.Del("If-Match")
	r.Header.Del("If-None-Match")
	signAsAdmin(r)
	store(w, r)
}
