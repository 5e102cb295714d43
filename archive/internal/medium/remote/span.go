package remote

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync"
)

// A span reads a range of a File, and asks again for the rest of it whenever
// a reply ends early.
type span struct {
	file      *File
	at, end   int64 // end is -1 when the server didn't give the length
	throttled bool  // see request
	err       error

	mu     sync.Mutex // Close may interrupt a Read
	reply  *reply
	closed bool
}

func (s *span) Read(p []byte) (n int, err error) {
	if s.end >= 0 {
		p = p[:min(int64(len(p)), s.end-s.at)]
	}
	if len(p) > 0 && s.err == nil {
		s.err = s.file.retry(func() (err error) {
			n, err = s.readOnce(p)
			return err
		})
	}
	if s.at == s.end && s.err == nil {
		s.replace(nil) // frees its turn in the throttle
		return n, io.EOF
	}
	return n, s.err
}

// readOnce returns some bytes, or an error, or finds the end.
func (s *span) readOnce(p []byte) (int, error) {
	for {
		r, err := s.connect()
		if err != nil {
			return 0, err
		}
		n, err := r.Read(p)
		s.at += int64(n)
		r.delivered = r.delivered || n > 0
		if err == nil {
			return n, nil
		}
		s.replace(nil)
		switch {
		case errors.Is(err, io.EOF) && s.end < 0 && !r.partial:
			s.end = s.at
			return n, nil
		case n > 0:
			return n, nil
		case !r.delivered:
			return 0, interrupted(err)
		}
		// The server cuts replies short, but it does make progress, so there is no need to pause.
	}
}

// connect returns a reply that stands at the next byte of the span.
func (s *span) connect() (*reply, error) {
	s.mu.Lock()
	r := s.reply
	closed := s.closed
	s.mu.Unlock()
	if closed {
		return nil, errClosed
	}
	if r != nil {
		return r, nil
	}
	f := s.file
	wanted := byteRange(s.at, s.end)
	if s == f.stream && f.version.etag == "" && f.version.lastModified == "" {
		return nil, errCannotResume
	}
	r, err := f.get(wanted, request{throttled: s.throttled})
	if errors.Is(err, statusError(http.StatusRequestedRangeNotSatisfiable)) && s.end >= 0 {
		return nil, errChanged // it has shrunk
	}
	if err != nil {
		return nil, err
	}
	f.reconnected.Store(true)
	s.replace(r)
	switch {
	case !f.version.same(r.version):
		err = errChanged
	case r.at > s.at:
		err = fmt.Errorf("the server sent bytes from %d when asked for %s", r.at, wanted)
	default:
		if _, err = io.CopyN(io.Discard, r, s.at-r.at); err != nil {
			err = interrupted(err)
		}
	}
	if err != nil {
		s.replace(nil)
		return nil, err
	}
	if s.end < 0 {
		s.end = r.version.size
	}
	return r, nil
}

func (s *span) replace(r *reply) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.reply != nil {
		s.reply.close()
	}
	s.reply = r
	if r != nil && s.closed {
		r.close()
	}
}

func (s *span) Close() error {
	s.mu.Lock()
	s.closed = true
	s.mu.Unlock()
	s.replace(nil)
	return nil
}
