package remote

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// A simulated server needs no network, so that the real policy can be tested
// under synctest's clock. It returns an error to fail the connection.
type simulated func(w http.ResponseWriter, r *http.Request) error

func (s simulated) RoundTrip(r *http.Request) (*http.Response, error) {
	w := httptest.NewRecorder()
	if err := s(w, r); err != nil {
		return nil, err
	}
	return w.Result(), nil
}

func (s simulated) open(t *testing.T) (*File, error) {
	return open(t.Context(), "http://127.0.0.1/a.hfr", &http.Client{Transport: s}, defaultRetryPolicy)
}

// readInParallel has each of some goroutines make some reads, and checks them.
func readInParallel(f *File, goroutines, reads int) error {
	errs := make([]error, goroutines)
	var wg sync.WaitGroup
	for g := range goroutines {
		wg.Go(func() {
			for i := 0; i < reads && errs[g] == nil; i++ {
				p, at := make([]byte, 100), g*1000+i
				_, errs[g] = f.ReadAt(p, int64(at))
				if errs[g] == nil && !bytes.Equal(p, content[at:at+len(p)]) {
					errs[g] = fmt.Errorf("other bytes at %d", at)
				}
			}
		})
	}
	wg.Wait()
	return errors.Join(errs...)
}

var errRefused = errors.New("connection refused")

func TestOutagesAreWaitedOut(t *testing.T) {
	for _, c := range []struct {
		from, until time.Duration // the read comes a second after the opening
		survives    bool
		givesUpBy   time.Duration
	}{
		{from: 0, until: 3 * time.Second, survives: true},
		{from: time.Second, until: 70 * time.Second, survives: true},
		{from: 0, until: time.Hour, givesUpBy: 10 * time.Second},
		{from: time.Second, until: time.Hour, givesUpBy: 90 * time.Second},
	} {
		synctest.Test(t, func(t *testing.T) {
			start := time.Now()
			f, err := simulated(func(w http.ResponseWriter, r *http.Request) error {
				if now := time.Since(start); c.from <= now && now < c.until {
					return errRefused
				}
				ranges(w, r, 0)
				return nil
			}).open(t)
			if err == nil {
				time.Sleep(time.Second)
				err = readInParallel(f, 4, 1)
			}
			if c.survives && err != nil || !c.survives && (!errors.Is(err, errRefused) || time.Since(start) > c.givesUpBy) {
				t.Errorf("%+v: after %v: %v", c, time.Since(start), err)
			}
		})
	}
}

func TestRetryAfterIsHonoured(t *testing.T) {
	const wait = 100 * time.Second
	wrongClock := time.Date(1990, 1, 1, 0, 0, 0, 0, time.UTC)
	for _, value := range []string{"100", wrongClock.Add(wait).Format(http.TimeFormat), "3600"} {
		synctest.Test(t, func(t *testing.T) {
			start, requests := time.Now(), 0
			_, err := simulated(func(w http.ResponseWriter, r *http.Request) error {
				requests++
				if time.Since(start) >= wait {
					ranges(w, r, 0)
					return nil
				}
				w.Header().Set("Date", wrongClock.Format(http.TimeFormat))
				w.Header().Set("Retry-After", value)
				w.WriteHeader(http.StatusTooManyRequests)
				return nil
			}).open(t)
			if value == "3600" {
				if !strings.Contains(fmt.Sprint(err), "tried again in 1h") || time.Since(start) > 0 {
					t.Errorf("after %v: %v", time.Since(start), err)
				}
			} else if err != nil || requests != 2 {
				t.Errorf("%s: %d requests, %v", value, requests, err)
			}
		})
	}
}

func TestBusyServerGetsFewerRequests(t *testing.T) {
	const goroutines, reads = 8, 40
	for name, c := range map[string]struct {
		connections int
		interval    time.Duration // between the requests that it takes
		refusals    int
	}{
		"limits connections": {connections: 2, refusals: 20},
		"limits the rate":    {connections: goroutines, interval: 500 * time.Millisecond, refusals: 3 * goroutines * reads},
	} {
		synctest.Test(t, func(t *testing.T) {
			var mu sync.Mutex
			var active, refusals int
			var last time.Time
			f, err := simulated(func(w http.ResponseWriter, r *http.Request) error {
				mu.Lock()
				defer mu.Unlock()
				if active == c.connections || time.Since(last) < c.interval {
					refusals++
					w.WriteHeader(http.StatusServiceUnavailable)
					return nil
				}
				active, last = active+1, time.Now()
				mu.Unlock()
				time.Sleep(100 * time.Millisecond)
				mu.Lock()
				active--
				ranges(w, r, 0)
				return nil
			}).open(t)
			if err == nil {
				err = readInParallel(f, goroutines, reads)
			}
			if err != nil || refusals == 0 || refusals > c.refusals {
				t.Errorf("%s: %d refusals, %v", name, refusals, err)
			}
		})
	}
}

func TestSlowServerIsWaitedForOnceItIsKnown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		requests := 0
		f, err := simulated(func(w http.ResponseWriter, r *http.Request) error {
			requests++
			defer ranges(w, r, 0)
			return sleep(r.Context(), 20*time.Second)
		}).open(t)
		if err == nil {
			err = readInParallel(f, 1, 3)
		}
		if err != nil || requests != 5 {
			t.Errorf("%d requests, %v", requests, err)
		}
	})
}

func TestServerOfOneRequestAtATimeIsNotWaitedFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start, requests := time.Now(), 0
		f, err := simulated(func(w http.ResponseWriter, r *http.Request) error {
			requests++
			if requests > 1 {
				return sleep(r.Context(), time.Hour)
			}
			whole(w, r, 0)
			return nil
		}).open(t)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := io.ReadAll(f.Sequential()); err != nil || !bytes.Equal(got, content) || time.Since(start) > 2*time.Second {
			t.Errorf("%d bytes after %v, %v", len(got), time.Since(start), err)
		}
	})
}

// A mutedConn drops what is written to it once it is muted, as a NAT does
// that has forgotten the connection.
type mutedConn struct {
	net.Conn
	muted atomic.Bool
}

func (c *mutedConn) Write(p []byte) (int, error) {
	if c.muted.Load() {
		return len(p), nil
	}
	return c.Conn.Write(p)
}

func TestSilentHTTP2ConnectionIsReplaced(t *testing.T) {
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.ProtoMajor != 2 {
			t.Errorf("the protocol is %s", r.Proto)
		}
		ranges(w, r, 0)
	}))
	server.EnableHTTP2 = true
	server.StartTLS()
	defer server.Close()
	var latest atomic.Pointer[mutedConn]
	client := server.Client()
	transport := client.Transport.(*http.Transport)
	transport.DialContext = func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, address)
		muted := &mutedConn{Conn: conn}
		latest.Store(muted)
		return muted, err
	}
	p := hasty
	p.attempts = 10 // with the stall doubling, enough for a slow machine
	f, err := open(t.Context(), server.URL, client, p)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	transport.ForceAttemptHTTP2 = false // as in a transport that came to HTTP/2 by default
	first := latest.Load()
	first.muted.Store(true)
	f.route.Load().stall = 50 * time.Millisecond
	if err := readInParallel(f, 4, 1); err != nil || latest.Load() == first {
		t.Errorf("on the same connection %v: %v", latest.Load() == first, err)
	}
}
