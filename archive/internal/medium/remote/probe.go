package remote

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"
)

// tailSize is how much of the file's end the first request asks for: enough
// for an archive's footer and, as a rule, its page table.
const tailSize = 64 << 10

// probe learns the file's version and whether the server honours ranges. It
// sets f.tail if so, and otherwise f.stream.
func (f *File) probe() error {
	f.version = version{size: -1}
	f.probed = false
	r, err := f.firstReply()
	if err != nil {
		return err
	}
	f.version = r.version
	f.gzipLabel = r.gzipLabel
	f.probed = true
	size := f.version.size
	if !r.partial && (size < 0 || size > tailSize) {
		f.stream = &span{file: f, end: size, reply: r}
		return nil
	}
	tail := &span{file: f, at: max(size-tailSize, 0), end: size}
	defer tail.Close()
	if r.at == tail.at {
		tail.reply = r
	} else {
		r.close()
	}
	f.tail = make([]byte, size-tail.at)
	_, err = io.ReadFull(tail, f.tail)
	return err
}

// firstReply returns a part of the file that gives its size, or else all of it.
func (f *File) firstReply() (*reply, error) {
	asked := time.Now()
	r, err := f.get(fmt.Sprintf("bytes=-%d", tailSize), request{})
	if err == nil && r.partial && r.version.size < 0 && r.end-r.at == tailSize {
		r.version.size = r.end // the whole suffix came, so it ends where the file does
	}
	if err == nil && !r.partial {
		return f.probePlainRange(r, time.Since(asked))
	}
	var wasServerError bool // the last refusal of a range may have had another cause
	for _, next := range []string{byteRange(0, tailSize), ""} {
		wasServerError = errors.Is(err, statusError(http.StatusInternalServerError))
		if err == nil && r.partial && r.version.size < 0 {
			r.close()
		} else if !refusesRange(err) {
			return r, err
		}
		r, err = f.get(next, request{})
	}
	if err == nil && r.partial {
		r.close()
		return nil, errors.New("the server sent a part of the file when asked for all of it")
	}
	if err == nil && wasServerError {
		r.acceptRanges = "" // a promise that it may not keep
		return f.probePlainRange(r, time.Since(asked))
	}
	return r, err
}

// refusesRange reports whether another form of range, or none, may do better.
func refusesRange(err error) bool {
	switch status, _ := errors.AsType[statusError](err); status {
	case http.StatusBadRequest, http.StatusNotFound, http.StatusMethodNotAllowed, http.StatusNotAcceptable,
		http.StatusRequestedRangeNotSatisfiable, http.StatusInternalServerError, http.StatusNotImplemented:
		return true
	}
	return errors.Is(err, errBadRange)
}

// probePlainRange is for a server that answered a suffix range with the whole
// file, after the given time. Some take only ranges that give their start, and
// not all of those say so.
func (f *File) probePlainRange(whole *reply, latency time.Duration) (*reply, error) {
	size := whole.version.size
	if whole.acceptRanges == "none" || 0 <= size && size <= tailSize {
		return whole, nil
	}
	tail := byteRange(max(size-tailSize, 0), max(size, tailSize))
	if whole.acceptRanges == "bytes" && size >= 0 && !whole.gzipLabel {
		whole.close()
		return f.get(tail, request{})
	}
	// The first reply stays open, since the address may be good for one use.
	// A server that takes one request at a time is then silent, and must not
	// be waited for.
	part, err := f.get(tail, request{headerTimeout: min(f.policy.stall/8+2*latency, f.policy.maxStall)})
	if err != nil {
		return whole, nil
	}
	if !part.partial || part.version.size < 0 {
		part.close()
		return whole, nil
	}
	whole.close()
	return part, nil
}
