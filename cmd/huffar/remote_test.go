package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// archiveServer serves /a.hfr by ranges to those who know the signature.
type archiveServer struct {
	*httptest.Server
	requests, sent atomic.Int64
}

const signature = "?sig=s3cr3t"

type countingWriter struct {
	http.ResponseWriter
	sent *atomic.Int64
}

func (w countingWriter) Write(p []byte) (int, error) {
	w.sent.Add(int64(len(p)))
	return w.ResponseWriter.Write(p)
}

func (s *sandbox) serve(content string) *archiveServer {
	server := &archiveServer{}
	server.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		server.requests.Add(1)
		if r.URL.RequestURI() != "/a.hfr"+signature {
			http.NotFound(w, r)
			return
		}
		w.Header().Set("ETag", `"1"`)
		http.ServeContent(countingWriter{w, &server.sent}, r, "", time.Time{}, strings.NewReader(content))
	}))
	s.Cleanup(server.Close)
	return server
}

func TestManyNamesInOneSegmentReadItOnce(t *testing.T) {
	s := newSandbox(t)
	const files, fileSize = 50, 40_000
	var names []string
	var all strings.Builder
	for i := range files {
		names = append(names, fmt.Sprintf("d/%02d", i))
		s.write(names[i], noise(byte(i), fileSize))
		all.WriteString(s.read(names[i]))
	}
	s.write("d/large", noise(files, 12<<20))
	server := s.serve(s.run("pack", "-o-", "d"))
	url := server.URL + "/a.hfr" + signature

	for _, command := range [][]string{{"cat", url}, {"extract", url, "-C", "out"}} {
		out := s.run(append(command, names...)...)
		if command[0] == "cat" && out != all.String() {
			t.Error("cat gave other bytes")
		}
		if requests, sent := server.requests.Swap(0), server.sent.Swap(0); requests > 4 || sent > 5<<20 {
			t.Errorf("%s took %d requests and %d bytes", command[0], requests, sent)
		}
	}
	s.wantSameTrees("d/49", "out/d/49")
}

func TestAddressesAreShownWithoutTheirSecrets(t *testing.T) {
	s := newSandbox(t)
	s.write("f", "content")
	whole := s.run("pack", "-o-", "f")
	base := s.serve(whole).URL
	good, missing := base+"/a.hfr"+signature, base+"/b.hfr"+signature
	for _, c := range []struct {
		code int
		args []string
	}{
		{0, []string{"verify", "--json", good}},
		{0, []string{"extract", good, "-C", "out"}},
		{1, []string{"cat", good, "nothing"}},
		{1, []string{"verify", "--json", missing}},
		{1, []string{"list", strings.Replace(missing, "://", "://user:s3cr3t@", 1)}},
		{1, []string{"pack", good}},
		{2, []string{"pack", "f", "-o", good}},
		{2, []string{good}},
		{3, []string{"list", s.serve(whole[:len(whole)-5]).URL + "/a.hfr" + signature}},
	} {
		p := s.command(c.args...).exits(c.code).says("127.0.0.1")
		if out := p.stdout.String() + p.stderr.String(); strings.Contains(out, "s3cr3t") {
			t.Errorf("%q shows a secret:\n%s", c.args, out)
		}
	}
}
