package remote

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

var (
	hasty    = retryPolicy{stall: time.Minute, maxStall: time.Minute, attempts: 4, pause: time.Millisecond, maxPause: 5 * time.Millisecond}
	modified = time.Date(2020, 1, 2, 3, 4, 5, 0, time.UTC)
	content  = func() []byte {
		b := make([]byte, 5*tailSize+17)
		_, _ = rand.NewChaCha8([32]byte{}).Read(b)
		return b
	}()
)

// A handler also gets the request's number, from 1.
type handler func(w http.ResponseWriter, r *http.Request, n int64)

// serve returns an address full of secrets, and the count of requests.
func serve(t *testing.T, h handler) (string, *atomic.Int64) {
	var requests atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet || r.Header.Get("Accept-Encoding") != "identity" || r.Referer() != "" {
			t.Errorf("unexpected request: %s %v", r.Method, r.Header)
		}
		h(w, r, requests.Add(1))
	}))
	t.Cleanup(server.Close)
	return strings.Replace(server.URL, "//", "//user:secret@", 1) + "/a.hfr?signature=secret", &requests
}

func ranges(w http.ResponseWriter, r *http.Request, _ int64) {
	w.Header().Set("Etag", `"1"`)
	http.ServeContent(w, r, "", modified, bytes.NewReader(content))
}

func whole(w http.ResponseWriter, _ *http.Request, _ int64) { _, _ = w.Write(content) }

func status(code int) handler {
	return func(w http.ResponseWriter, _ *http.Request, _ int64) { w.WriteHeader(code) }
}

// forSuffix gives suffix ranges to h, and serves the others.
func forSuffix(h handler) handler {
	return func(w http.ResponseWriter, r *http.Request, n int64) {
		if strings.HasPrefix(r.Header.Get("Range"), "bytes=-") {
			h(w, r, n)
		} else {
			ranges(w, r, n)
		}
	}
}

// rewriting serves ranges with a changed header.
func rewriting(change func(http.Header)) handler {
	return func(w http.ResponseWriter, r *http.Request, n int64) {
		recorded := httptest.NewRecorder()
		ranges(recorded, r, n)
		maps.Copy(w.Header(), recorded.Header())
		change(w.Header())
		w.WriteHeader(recorded.Code)
		_, _ = recorded.Body.WriteTo(w)
	}
}

func open(ctx context.Context, address string, client *http.Client, p retryPolicy) (*File, error) {
	u, err := ParseURL(address)
	if err != nil {
		return nil, err
	}
	return openIn(newSession(ctx, u, Options{Client: client}, p))
}

func mustOpen(t *testing.T, address string) *File {
	t.Helper()
	f, err := open(t.Context(), address, nil, hasty)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func download(ctx context.Context, address string, p retryPolicy) ([]byte, error) {
	f, err := open(ctx, address, nil, p)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	r := f.Sequential()
	defer r.Close()
	return io.ReadAll(r)
}

// breakOff drops the connection after some bytes of the body.
type breakOff struct {
	http.ResponseWriter
	left int
}

func (b *breakOff) Write(p []byte) (int, error) {
	n, err := b.ResponseWriter.Write(p[:min(len(p), b.left)])
	if b.left -= n; n < len(p) {
		b.ResponseWriter.(http.Flusher).Flush()
		panic(http.ErrAbortHandler)
	}
	return n, err
}

func TestReadAtCostsOneRequestAndNoneInTheTail(t *testing.T) {
	address, requests := serve(t, ranges)
	f := mustOpen(t, address)
	size := len(content)
	var wg sync.WaitGroup
	for _, off := range []int{0, 1000, size - tailSize - 50, size - tailSize, size - 100, size - 40, size} {
		wg.Go(func() {
			p, want := make([]byte, 100), content[off:min(off+100, size)]
			n, err := f.ReadAt(p, int64(off))
			if !bytes.Equal(p[:n], want) || errors.Is(err, io.EOF) != (n < len(p)) {
				t.Errorf("at %d: %d bytes, %v", off, n, err)
			}
		})
	}
	wg.Wait()
	if f.Size() != int64(size) || requests.Load() != 4 {
		t.Errorf("size %d after %d requests", f.Size(), requests.Load())
	}
}

func TestSectionCostsAtMostOneRequest(t *testing.T) {
	address, requests := serve(t, ranges)
	f := mustOpen(t, address)
	size := int64(len(content))
	for _, c := range []struct{ start, end, requests int64 }{{5, 200_000, 1}, {5, size - 5, 1}, {size - 900, size, 0}, {7, 7, 0}} {
		requests.Store(0)
		got, err := io.ReadAll(f.Section(c.start, c.end))
		if err != nil || !bytes.Equal(got, content[c.start:c.end]) || requests.Load() != c.requests {
			t.Errorf("%+v: %d bytes in %d requests, %v", c, len(got), requests.Load(), err)
		}
	}
}

func TestSmallFilesArriveWhole(t *testing.T) {
	for _, size := range []int{0, 1, tailSize, tailSize + 1} {
		address, _ := serve(t, func(w http.ResponseWriter, r *http.Request, _ int64) {
			http.ServeContent(w, r, "", modified, bytes.NewReader(content[:size]))
		})
		if got, err := download(t.Context(), address, hasty); err != nil || !bytes.Equal(got, content[:size]) {
			t.Errorf("%d bytes: got %d, %v", size, len(got), err)
		}
	}
}

func TestAwkwardServersStillDeliver(t *testing.T) {
	for name, c := range map[string]struct {
		seekable bool
		h        handler
	}{
		"ignores ranges": {false, whole},
		"promises ranges and ignores them": {false, func(w http.ResponseWriter, r *http.Request, n int64) {
			r.Header.Del("Range")
			ranges(w, r, n)
		}},
		"ignores ranges and breaks off": {false, func(w http.ResponseWriter, r *http.Request, n int64) {
			r.Header.Del("Range")
			ranges(&breakOff{w, int(n) * 50_000}, r, n)
		}},
		"ignores ranges at times": {true, func(w http.ResponseWriter, r *http.Request, n int64) {
			if n > 1 {
				r.Header.Del("Range")
			}
			ranges(w, r, n)
		}},
		"answers suffix ranges with 405": {true, forSuffix(status(405))},
		"answers suffix ranges with 500": {true, forSuffix(status(500))},
		"answers suffix ranges with 501": {true, forSuffix(status(501))},
		"ignores suffix ranges, and promises no others": {true, forSuffix(func(w http.ResponseWriter, _ *http.Request, _ int64) {
			w.Header().Set("Content-Length", fmt.Sprint(len(content)))
			_, _ = w.Write(content)
		})},
		"ignores suffix ranges, and gives no length": {true, forSuffix(whole)},
		"refuses all ranges": {false, func(w http.ResponseWriter, r *http.Request, n int64) {
			if r.Header.Get("Range") != "" {
				w.WriteHeader(http.StatusMethodNotAllowed)
				return
			}
			whole(w, r, n)
		}},
		"serves an address once": {false, func(w http.ResponseWriter, r *http.Request, n int64) {
			if n > 1 {
				w.WriteHeader(http.StatusGone)
				return
			}
			whole(w, r, n)
		}},
		"answers 203": {false, func(w http.ResponseWriter, r *http.Request, n int64) {
			w.WriteHeader(http.StatusNonAuthoritativeInfo)
			whole(w, r, n)
		}},
		"gives no complete length": {true, rewriting(func(h http.Header) {
			span, _, _ := strings.Cut(h.Get("Content-Range"), "/")
			h.Set("Content-Range", span+"/*")
		})},
		"spells the unit in capitals": {true, rewriting(func(h http.Header) { h.Set("Content-Range", strings.ToUpper(h.Get("Content-Range"))) })},
		"widens ranges": {true, func(w http.ResponseWriter, r *http.Request, n int64) {
			r.Header.Set("Range", "bytes=0-")
			ranges(w, r, n)
		}},
		"refuses its own Last-Modified": {true, func(w http.ResponseWriter, r *http.Request, _ int64) {
			if r.Header.Get("If-Unmodified-Since") != "" {
				w.WriteHeader(http.StatusPreconditionFailed)
				return
			}
			http.ServeContent(w, r, "", modified, bytes.NewReader(content))
		}},
		"sends short ranges": {true, func(w http.ResponseWriter, r *http.Request, n int64) {
			var start, last int64
			if _, err := fmt.Sscanf(r.Header.Get("Range"), "bytes=%d-%d", &start, &last); err == nil {
				r.Header.Set("Range", byteRange(start, min(last+1, start+9000)))
			}
			ranges(w, r, n)
		}},
		"breaks off every reply": {true, func(w http.ResponseWriter, r *http.Request, n int64) { ranges(&breakOff{w, 20_000}, r, n) }},
		"is often busy": {true, func(w http.ResponseWriter, r *http.Request, n int64) {
			if n%3 != 0 {
				w.WriteHeader(http.StatusServiceUnavailable)
				return
			}
			ranges(w, r, n)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			address, _ := serve(t, c.h)
			f := mustOpen(t, address)
			got, err := io.ReadAll(f.Sequential())
			if err != nil || !bytes.Equal(got, content) || f.Seekable() != c.seekable {
				t.Fatalf("%d bytes, seekable %v, %v", len(got), f.Seekable(), err)
			}
			if c.seekable {
				if _, err := f.ReadAt(got[:30_000], 777); err != nil || !bytes.Equal(got[:30_000], content[777:30_777]) {
					t.Errorf("ReadAt gave other bytes: %v", err)
				}
			}
		})
	}
}

func TestRedirectIsFollowedOnceAndAgainWhenItExpires(t *testing.T) {
	var ticket atomic.Int64
	store, _ := serve(t, func(w http.ResponseWriter, r *http.Request, n int64) {
		if r.URL.Query().Get("ticket") != fmt.Sprint(ticket.Load()) {
			w.WriteHeader(http.StatusForbidden)
			return
		}
		ranges(w, r, n)
	})
	front, redirects := serve(t, func(w http.ResponseWriter, r *http.Request, _ int64) {
		http.Redirect(w, r, fmt.Sprint(store, "&ticket=", ticket.Load()), http.StatusFound)
	})
	f := mustOpen(t, front)
	for want := int64(1); want <= 2; want++ {
		p := make([]byte, 10)
		if _, err := f.ReadAt(p, 5); err != nil || !bytes.Equal(p, content[5:15]) || redirects.Load() != want {
			t.Fatalf("after %d redirects: %v", redirects.Load(), err)
		}
		ticket.Add(1)
	}
}

func TestCredentialsFollowARedirectOnlyToTheSameServer(t *testing.T) {
	elsewhere := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "" {
			t.Error("another server was given the password")
		}
		ranges(w, r, 0)
	}))
	defer elsewhere.Close()
	for _, leaves := range []bool{false, true} {
		address, _ := serve(t, func(w http.ResponseWriter, r *http.Request, n int64) {
			switch _, password, _ := r.BasicAuth(); {
			case password != "secret":
				w.WriteHeader(http.StatusUnauthorized)
			case r.URL.Path != "/moved":
				http.Redirect(w, r, "http://"+r.Host+"/moved", http.StatusFound)
			case leaves:
				http.Redirect(w, r, elsewhere.URL, http.StatusFound)
			default:
				ranges(w, r, n)
			}
		})
		if got, err := download(t.Context(), address, hasty); err != nil || !bytes.Equal(got, content) {
			t.Errorf("leaving the server %v: %d bytes, %v", leaves, len(got), err)
		}
	}
}

func TestChangedFileIsAnError(t *testing.T) {
	for _, sign := range []string{"etag", "weak etag", "etag without preconditions", "time", "size"} {
		address, _ := serve(t, func(w http.ResponseWriter, r *http.Request, n int64) {
			body, when := content, time.Time{}
			switch sign {
			case "time":
				when = modified.Add(time.Duration(n) * time.Hour)
			case "size":
				body = content[n:]
			case "weak etag":
				w.Header().Set("Etag", fmt.Sprintf(`W/"%d"`, n))
			case "etag without preconditions":
				r.Header.Del("If-Match")
				fallthrough
			default:
				w.Header().Set("Etag", fmt.Sprintf(`"%d"`, n))
			}
			http.ServeContent(w, r, "", when, bytes.NewReader(body))
		})
		if n, err := mustOpen(t, address).ReadAt(make([]byte, 10), 0); n != 0 || !errors.Is(err, errChanged) {
			t.Errorf("%s: %d bytes, %v", sign, n, err)
		}
	}
}

func TestFailuresNameTheCauseAndNoSecret(t *testing.T) {
	redirect := func(to string) handler {
		return func(w http.ResponseWriter, _ *http.Request, _ int64) {
			w.Header().Set("Location", to)
			w.WriteHeader(http.StatusFound)
		}
	}
	for _, c := range []struct {
		says     string
		class    error
		requests int64
		h        handler
	}{
		{"404 Not Found", fs.ErrNotExist, 3, status(404)},
		{"403 Forbidden", fs.ErrPermission, 1, status(403)},
		{"502 Bad Gateway (tried 4 times)", nil, 4, status(502)},
		{"too many redirects", nil, maxRedirects, redirect("/b?secret")},
		{"Location", nil, 1, redirect("/%zz?secret")},
		{"connection closed", nil, 4, func(http.ResponseWriter, *http.Request, int64) { panic(http.ErrAbortHandler) }},
		{"no safe way to resume", nil, 2, func(w http.ResponseWriter, _ *http.Request, _ int64) {
			_, _ = (&breakOff{w, 1000}).Write(content)
		}},
		{"when asked for", nil, 2, func(w http.ResponseWriter, r *http.Request, n int64) {
			r.Header.Set("Range", fmt.Sprint("bytes=-", tailSize))
			ranges(w, r, n)
		}},
	} {
		address, requests := serve(t, c.h)
		_, err := download(t.Context(), address, hasty)
		text := fmt.Sprint(err)
		if !strings.Contains(text, c.says) || !strings.Contains(text, "/a.hfr") || strings.Contains(text, "secret") ||
			c.class != nil && !errors.Is(err, c.class) || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) ||
			requests.Load() != c.requests {
			t.Errorf("%s: got %v after %d requests", c.says, err, requests.Load())
		}
	}
	if _, err := ParseURL("http://user:secret word@/"); !errors.Is(err, fs.ErrInvalid) || strings.Contains(err.Error(), "secret") {
		t.Errorf("malformed address: %v", err)
	}
}

func TestEncryptionIsNotGivenUp(t *testing.T) {
	plain, requests := serve(t, ranges)
	server := httptest.NewUnstartedServer(http.RedirectHandler(plain, http.StatusFound))
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	for says, client := range map[string]*http.Client{"certificate": nil, "from https to http": server.Client()} {
		if _, err := open(t.Context(), server.URL, client, hasty); !strings.Contains(fmt.Sprint(err), says) || requests.Load() != 0 {
			t.Errorf("%s: got %v", says, err)
		}
	}
}

func TestSilentServerTimesOut(t *testing.T) {
	p := hasty
	p.stall, p.maxStall = 10*time.Millisecond, 20*time.Millisecond
	for _, sendsHeader := range []bool{false, true} {
		address, _ := serve(t, func(w http.ResponseWriter, r *http.Request, _ int64) {
			if sendsHeader {
				w.Header().Set("Etag", `"1"`)
				w.(http.Flusher).Flush()
			}
			<-r.Context().Done()
		})
		if _, err := download(t.Context(), address, p); !errors.Is(err, errStalled) {
			t.Errorf("header sent %v: %v", sendsHeader, err)
		}
	}
}

func TestCancellingEndsAWaitingRequest(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	address, _ := serve(t, func(_ http.ResponseWriter, r *http.Request, _ int64) {
		cancel()
		<-r.Context().Done()
	})
	if _, err := download(ctx, address, hasty); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}
