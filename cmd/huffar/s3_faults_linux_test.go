package main

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
)

// largeContent makes an archive of two parts of the smallest size.
var largeContent = noise(1, 5<<20+1000)

// uploads are the two ways to make an object: one request, and several parts.
var uploads = map[string]string{"put": "small", "complete": "--part-size 5M large"}

func newUploadBucket(t *testing.T) *bucket {
	b := newSandbox(t).newBucket()
	b.write("small", "small")
	b.write("large", largeContent)
	return b
}

func losesAnswer(_ string, _ http.ResponseWriter, r *http.Request, store http.HandlerFunc) {
	store(httptest.NewRecorder(), r)
	panic(http.ErrAbortHandler)
}

func refusesConditions(op string, w http.ResponseWriter, r *http.Request, store http.HandlerFunc) {
	if op != "get" && r.Header.Get("If-Match")+r.Header.Get("If-None-Match") != "" {
		refuse(w, r, http.StatusNotImplemented, "NotImplemented")
	} else {
		store(w, r)
	}
}

func TestUploadGetsPastFaults(t *testing.T) {
	for name, makeFault := range map[string]func() fault{
		"200 with an error": func() fault {
			return atFirst("complete", func(_ string, w http.ResponseWriter, r *http.Request, _ http.HandlerFunc) {
				refuse(w, r, http.StatusOK, "InternalError")
			})
		},
		"200 and then nothing": func() fault {
			return atFirst("complete", func(_ string, w http.ResponseWriter, _ *http.Request, _ http.HandlerFunc) { fmt.Fprint(w, "  ") })
		},
		"a lost answer": func() fault { return atFirst("put complete", losesAnswer) },
		"SlowDown": func() fault {
			return atFirst("put part", func(_ string, w http.ResponseWriter, r *http.Request, _ http.HandlerFunc) {
				refuse(w, r, http.StatusServiceUnavailable, "SlowDown")
			})
		},
		"a connection cut in mid-part": func() fault {
			return atFirst("part", func(_ string, _ http.ResponseWriter, r *http.Request, _ http.HandlerFunc) {
				_, _ = io.CopyN(io.Discard, r.Body, r.ContentLength/2)
				panic(http.ErrAbortHandler)
			})
		},
		"a changed byte": func() fault {
			return atFirst("put part", func(_ string, w http.ResponseWriter, r *http.Request, store http.HandlerFunc) {
				body, _ := io.ReadAll(r.Body)
				body[len(body)/2]++
				r.Body = io.NopCloser(strings.NewReader(string(body)))
				store(w, r)
			})
		},
		"a wrong region": func() fault {
			return func(op string, w http.ResponseWriter, r *http.Request, store http.HandlerFunc) {
				if strings.Contains(r.Header.Get("Authorization"), "/eu-west-3/") {
					store(w, r)
					return
				}
				w.Header().Set("X-Amz-Bucket-Region", "eu-west-3")
				refuse(w, r, map[bool]int{true: http.StatusBadRequest, false: http.StatusMovedPermanently}[op == "get"], "PermanentRedirect")
			}
		},
		"conditions refused": func() fault { return refusesConditions },
	} {
		t.Run(name, func(t *testing.T) {
			b := newUploadBucket(t)
			b.setFault(makeFault())
			for op, input := range uploads {
				b.shell(fmt.Sprintf("huffar pack -o $S3/%s.hfr %s; huffar verify $S3/%[1]s.hfr --against .", op, input)).exits(0)
			}
			b.wantNoUploads()
		})
	}
}

func TestUploadThatFailsLeavesTheOldObjectAndNoParts(t *testing.T) {
	b := newUploadBucket(t)
	b.shell("mkdir bare disk; echo 1 >disk/f; mkfifo fifo; huffar pack -o $S3/a.hfr disk; rm disk/f").exits(0)
	old := b.get("a.hfr")
	const replace = "huffar pack -f -o $S3/a.hfr --part-size 5M large"
	for _, c := range []struct {
		script, op string
		status     int
		says       string
	}{
		{replace, "part", http.StatusForbidden, "QuotaExceeded"},
		{replace, "complete", http.StatusOK, "InvalidPart"},
		{replace + " fifo", "", 0, "left as it was"},
		{"huffar pack -f -o $S3/a.hfr bare", "", 0, "no content"},
		{"huffar update --delete $S3/a.hfr disk", "", 0, "now has none"},
	} {
		b.setFault(func(op string, w http.ResponseWriter, r *http.Request, store http.HandlerFunc) {
			if op == c.op {
				refuse(w, r, c.status, c.says)
			} else {
				store(w, r)
			}
		})
		b.shell(c.script).exits(1).says(c.says)
		if b.get("a.hfr") != old {
			t.Fatalf("%s has replaced the object", c.script)
		}
		b.wantNoUploads()
	}
}

func TestSignalAbortsTheUpload(t *testing.T) {
	for _, during := range []string{"create", "part", "complete"} {
		t.Run(during, func(t *testing.T) {
			b := newUploadBucket(t)
			p := b.command("pack", "--part-size", "5M", "-o", b.address("a.hfr"), "large")
			started := make(chan struct{})
			b.setFault(atFirst(during, func(op string, w http.ResponseWriter, r *http.Request, store http.HandlerFunc) {
				<-started
				_ = p.Process.Signal(syscall.SIGTERM)
				if op == "create" { // the command needs this answer to abort by
					store(w, r)
					return
				}
				_, _ = io.Copy(io.Discard, r.Body)
				<-r.Context().Done()
			}))
			b.check(p.Start())
			close(started)
			if _ = p.Wait(); p.ProcessState.Success() || b.get("a.hfr") != "" || b.count("abort") != 1 {
				t.Errorf("it has ended with %v after %q: %s", p.ProcessState, b.seen(), &p.stderr)
			}
			b.wantNoUploads()
		})
	}
}

func TestOfTwoRunsOnOneObjectNeitherIsSilentlyLost(t *testing.T) {
	passOn := func(_ string, w http.ResponseWriter, r *http.Request, store http.HandlerFunc) { store(w, r) }
	for name, c := range map[string]struct {
		store  fault
		before string // the request before which the other run lands
		input  string
	}{
		"just before the put":      {passOn, "put", uploads["put"]},
		"just before the complete": {passOn, "complete", uploads["complete"]},
		"conditions ignored":       {withoutConditions, "part", uploads["complete"]},
		"conditions refused":       {refusesConditions, "part", uploads["complete"]},
	} {
		t.Run(name, func(t *testing.T) {
			b := newUploadBucket(t)
			b.write("other", "other")
			for _, run := range []struct{ script, others, says string }{
				{"huffar pack -o $S3/a.hfr ", b.run("pack", "-o-", "other"), "already exists"},
				{"huffar update $S3/a.hfr ", b.run("pack", "-o-", "--parity", "1", "other"), "meanwhile"},
			} {
				land := sync.OnceFunc(func() { b.put("a.hfr", run.others) })
				b.setFault(func(op string, w http.ResponseWriter, r *http.Request, store http.HandlerFunc) {
					if op == c.before {
						land()
					}
					c.store(op, w, r, store)
				})
				b.shell(run.script + c.input).exits(1).says(run.says)
				if b.get("a.hfr") != run.others {
					t.Errorf("%s has undone the other run", run.script)
				}
			}
			b.wantNoUploads()
		})
	}
}

func TestKeyThatMayOnlyWrite(t *testing.T) {
	b := newUploadBucket(t)
	const pack = "AWS_ACCESS_KEY_ID=" + writerKey + " huffar pack -o $S3/"
	for op, input := range uploads {
		b.shell(pack + op + ".hfr " + input).exits(0)
		b.shell(pack + op + ".hfr " + input).exits(1).says("already exists")
		b.run("verify", b.address(op+".hfr"), "--against", ".")
	}
	b.shell(pack+"put.hfr -f small").exits(0).says("warning", "storage class")
	b.shell("huffar pack small; AWS_ACCESS_KEY_ID=" + writerKey + " huffar merge -f -o $S3/put.hfr small.hfr").exits(0)
	b.shell(pack + "put.hfr -f -T /dev/null").exits(1).says("no content")
	b.setFault(atFirst("put", losesAnswer))
	b.shell(pack + "lost.hfr small").exits(1).says("may or may not")
	b.setFault(refusesConditions)
	b.shell(pack+"put.hfr small").exits(1).says("can't tell whether it exists", "-f")
	b.wantNoUploads()
}

func TestPartsAreEqualAndSeveralGoAtOnce(t *testing.T) {
	b := newSandbox(t).newBucket()
	b.write("large", noise(1, 17<<20))
	for _, c := range []struct {
		input    string
		partSize int64
		parts    int
	}{{"large", 8 << 20, 3}, {"--stdin-name large - <large", 16 << 20, 2}} {
		second := make(chan struct{})
		b.setFault(func(op string, w http.ResponseWriter, r *http.Request, store http.HandlerFunc) {
			number, _ := strconv.Atoi(r.URL.Query().Get("partNumber"))
			switch number {
			case 1:
				<-second
			case 2:
				close(second)
			}
			if op == "part" && number < c.parts && r.ContentLength != c.partSize {
				refuse(w, r, http.StatusBadRequest, "InvalidPart") // as a store does that takes only equal parts
				return
			}
			store(w, r)
		})
		b.shell("huffar pack -f -o $S3/a.hfr " + c.input + "; huffar cat $S3/a.hfr large | cmp - large").exits(0)
		if b.count("part") != c.parts {
			t.Errorf("%s: the calls were %q", c.input, b.seen())
		}
	}
}
