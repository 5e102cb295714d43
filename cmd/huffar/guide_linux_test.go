package main

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"sync/atomic"
	"testing"
	"time"
)

// objectStore keeps what is put to it, and serves that by ranges.
func objectStore(t *testing.T) *httptest.Server {
	var object atomic.Value
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPut {
			content, _ := io.ReadAll(r.Body) // a failure shows when it is read
			object.Store(content)
			return
		}
		content, _ := object.Load().([]byte)
		http.ServeContent(w, r, "", time.Unix(1, 0), bytes.NewReader(content))
	}))
	t.Cleanup(server.Close)
	return server
}

func TestEveryCommandOfTheGuideWorks(t *testing.T) {
	s := newMountSandbox(t)
	s.needs("age-keygen", "curl", "fusermount3", "tar")
	s.newBucket()
	s.write("photos/notes.txt", prose(1, 1000))
	s.write("photos/2025/beach.jpg", noise(2, 20_000))
	guide, err := os.ReadFile("../../docs/guide.md")
	s.check(err)

	url := "URL=" + objectStore(t).URL + "/photos.hfr"
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(string(guide), -1) {
		p := s.shell(block[1])
		p.Env = append(p.Env, url)
		p.exits(0)
	}
	s.wantSameTrees("restored/photos/2025", "photos/2025")
	s.run("verify", "kept.hfr", "small.hfr", "--against", ".")
}
