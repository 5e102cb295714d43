package remote

import (
	"bytes"
	"io"
	"net/http"
	"sync"
	"time"
)

// Call is a request to a Store whose answer is small, such as the upload of a part.
type Call struct {
	Method string
	Query  string
	Header http.Header
	Body   []byte
	// Timeout, if set, is how long the store may take over it in silence.
	Timeout time.Duration
	// Check, if set, is given the body of a successful answer. An error from Retryable
	// has the call repeated.
	Check func(body []byte) error

	// Repeated is set by Do if an attempt was repeated, which may have taken effect even so.
	Repeated bool
}

// Do makes the call, and returns the header of the answer.
func (s *Session) Do(c *Call) (header http.Header, err error) {
	const largestAnswer = 1 << 20
	address := *s.address
	address.RawQuery = c.Query
	q := request{method: c.Method, url: &address, header: c.Header, body: c.Body, throttled: true, leastStall: c.Timeout}
	attempts := 0
	err = s.retry(func() error {
		attempts++
		r, err := s.send(q)
		if err != nil {
			return err
		}
		defer r.close()
		header = r.response.Header
		body, err := io.ReadAll(io.LimitReader(r, largestAnswer))
		if err != nil {
			return interrupted(err)
		}
		if c.Check != nil {
			if err := c.Check(body); err != nil {
				return err
			}
		}
		s.progress.Add(1)
		return nil
	})
	c.Repeated = c.Repeated || attempts > 1
	return header, err
}

// setBody has req send body, and call onRead as that goes on. The transport may go on
// reading after it has returned a response; once end is called, it gets only an error,
// so the caller can use the bytes for something else.
func setBody(req *http.Request, body []byte, onRead func()) (end func()) {
	if len(body) == 0 {
		return func() {}
	}
	var mu sync.Mutex
	ended := false
	req.GetBody = func() (io.ReadCloser, error) {
		rest := bytes.NewReader(body)
		return io.NopCloser(readerFunc(func(p []byte) (int, error) {
			mu.Lock()
			defer mu.Unlock()
			if ended && rest.Len() > 0 {
				return 0, errClosed
			}
			if !ended {
				onRead()
			}
			return rest.Read(p)
		})), nil
	}
	req.Body, _ = req.GetBody()
	return func() {
		mu.Lock()
		defer mu.Unlock()
		ended = true
	}
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }
