package main

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// A quirk answers a request in the place of a good server, which it may ask. n counts requests from 1.
type quirk func(w http.ResponseWriter, r *http.Request, n int64, good http.HandlerFunc)

// serveOddly returns the address of content, and the count of the bytes that the good server has sent.
func (s *sandbox) serveOddly(content string, q quirk) (string, *atomic.Int64) {
	var requests, sent atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		q(w, r, requests.Add(1), func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("ETag", `"1"`)
			http.ServeContent(countingWriter{w, &sent}, r, "", time.Time{}, strings.NewReader(content))
		})
	}))
	s.Cleanup(server.Close)
	return server.URL + "/a" + signature, &sent
}

// editing changes the good server's reply.
func editing(edit func(*httptest.ResponseRecorder)) quirk {
	return func(w http.ResponseWriter, r *http.Request, _ int64, good http.HandlerFunc) {
		reply := httptest.NewRecorder()
		good(reply, r)
		edit(reply)
		maps.Copy(w.Header(), reply.Header())
		w.WriteHeader(reply.Code)
		_, _ = reply.Body.WriteTo(w)
	}
}

func gzipped(data []byte) *bytes.Buffer {
	var b bytes.Buffer
	w, _ := gzip.NewWriterLevel(&b, gzip.NoCompression)
	_, _ = w.Write(data)
	w.Close()
	return &b
}

var (
	labelledGzip = editing(func(r *httptest.ResponseRecorder) { r.Header().Set("Content-Encoding", "gzip") })
	gzipsReplies = editing(func(r *httptest.ResponseRecorder) {
		r.Header().Set("Content-Encoding", "gzip")
		r.Header().Del("Content-Length")
		r.Body = gzipped(r.Body.Bytes())
	})
)

func TestOddServersAreReadByRanges(t *testing.T) {
	s := newSandbox(t)
	s.write("d/large", noise(1, 5<<20))
	s.write("d/small", prose(1, 1000))
	archives := []string{s.run("pack", "-o-", "--to", "zip", "-m", "store", "d"), s.run("pack", "-o-", "d")}
	for name, q := range map[string]quirk{
		"answers ranges with 200": editing(func(r *httptest.ResponseRecorder) { r.Code = http.StatusOK }),
		"answers ranges with 200 and no length": editing(func(r *httptest.ResponseRecorder) {
			r.Code = http.StatusOK
			r.Header().Del("Content-Length")
		}),
		"labels replies as gzip": labelledGzip,
		"compresses each range":  gzipsReplies,
		"answers suffix ranges with 404": func(w http.ResponseWriter, r *http.Request, _ int64, good http.HandlerFunc) {
			if strings.HasPrefix(r.Header.Get("Range"), "bytes=-") {
				good = http.NotFound
			}
			good(w, r)
		},
		"sets a cookie in a redirect": func(w http.ResponseWriter, r *http.Request, _ int64, good http.HandlerFunc) {
			if _, err := r.Cookie("ticket"); err == nil {
				good(w, r)
				return
			}
			http.SetCookie(w, &http.Cookie{Name: "ticket", Value: "1"})
			http.Redirect(w, r, "/b", http.StatusFound)
		},
		"gives two 500s at first": func(w http.ResponseWriter, r *http.Request, n int64, good http.HandlerFunc) {
			switch {
			case n <= 2:
				w.WriteHeader(http.StatusInternalServerError)
			case r.Header.Get("Range") == "": // starts the whole file, and sends no more than is read
				w.(http.Flusher).Flush()
				<-r.Context().Done()
			default:
				good(w, r)
			}
		},
	} {
		for _, content := range archives {
			url, sent := s.serveOddly(content, q)
			if s.run("cat", url, "d/small") != s.read("d/small") || sent.Load() > 2<<20 {
				t.Errorf("a server that %s: other bytes, or %d of them were fetched", name, sent.Load())
			}
		}
	}
}

func TestOddServersDeliverWholeArchives(t *testing.T) {
	s := newSandbox(t)
	s.write("f", noise(1, 300_000))
	hfr, tgz := s.run("pack", "-o-", "f"), s.run("pack", "-o-", "--to", "tar.gz", "f")
	noRanges := func(q quirk) quirk {
		return func(w http.ResponseWriter, r *http.Request, n int64, good http.HandlerFunc) {
			r.Header.Del("Range")
			q(w, r, n, good)
		}
	}
	for name, c := range map[string]struct {
		content string
		q       quirk
	}{
		"a tar.gz that is labelled gzip": {tgz, labelledGzip},
		"a tar.gz in gzip ranges":        {tgz, gzipsReplies},
		"a tar.gz that is sent in gzip":  {tgz, noRanges(gzipsReplies)},
		"a .hfr that is sent in gzip":    {hfr, noRanges(gzipsReplies)},
		"a .hfr that is stored in gzip":  {gzipped([]byte(hfr)).String(), labelledGzip},
		"all under a Content-Range": {hfr, noRanges(editing(func(r *httptest.ResponseRecorder) {
			r.Header().Set("Content-Range", fmt.Sprintf("bytes %d-%d/%d", len(hfr)-65536, len(hfr)-1, len(hfr)))
			r.Header().Del("Content-Length")
		}))},
		// With a pause before each of the 600 requests, the command would time out.
		"ranges that are cut short": {hfr, func(w http.ResponseWriter, r *http.Request, _ int64, good http.HandlerFunc) {
			var first, last int
			if _, err := fmt.Sscanf(r.Header.Get("Range"), "bytes=%d-%d", &first, &last); err == nil {
				r.Header.Set("Range", fmt.Sprintf("bytes=%d-%d", first, min(last, first+399)))
			}
			good(w, r)
		}},
	} {
		url, _ := s.serveOddly(c.content, c.q)
		if s.run("cat", url, "f") != s.read("f") {
			t.Errorf("%s: other bytes", name)
		}
	}
}

func TestRefusalShowsTheServersReason(t *testing.T) {
	s := newSandbox(t)
	for body, want := range map[string]string{
		"<?xml version=\"1.0\"?>\n<Error><Code>AccessDenied</Code><Message>Request has expired</Message><Sig>s3cr3t</Sig></Error>": "(AccessDenied: Request has expired)",
		`{"error":{"code":403,"message":"the quota is used up"}}`:                                                                  "(the quota is used up)",
		"bad \x1b[2Jsignature s3cr3t\nmore":                                                                                        "(bad [2Jsignature …)",
		"<html><body>Forbidden</body></html>":                                                                                      "403 Forbidden\n",
	} {
		url, _ := s.serveOddly("", func(w http.ResponseWriter, _ *http.Request, _ int64, _ http.HandlerFunc) {
			w.WriteHeader(http.StatusForbidden)
			fmt.Fprint(w, body)
		})
		s.command("list", url).exits(1).says(want)
	}
}

func TestChangeThatNothingWouldCatchIsWarnedOf(t *testing.T) {
	s := newSandbox(t)
	s.write("f", noise(1, 100_000))
	for _, c := range []struct {
		format, etag string
		warns        bool
	}{{"tar", "", true}, {"tar", `W/"1"`, true}, {"tar", `"1"`, false}, {"tar.gz", "", false}, {"zip", "", false}, {"hfr", "", false}} {
		url, _ := s.serveOddly(s.run("pack", "-o-", "--to", c.format, "f"), editing(func(r *httptest.ResponseRecorder) { r.Header().Set("ETag", c.etag) }))
		for _, args := range [][]string{{"cat", url, "f"}, {"convert", url, "-", "--to", "hfr"}} {
			if said := s.command(args...).exits(0).stderr.String(); strings.Contains(said, "unnoticed") != c.warns {
				t.Errorf("%s of %+v says %q", args[0], c, said)
			}
		}
	}
}
