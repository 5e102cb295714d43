package s3

import (
	"cmp"
	"context"
	"crypto/md5"
	"crypto/rand"
	"encoding/base64"
	"encoding/xml"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/medium/remote"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/buffer"
	"github.com/huffar/huffar/internal/remedy"
)

// upload is a medium.Output. An archive that fits into one part is sent by Commit, in
// one request. A larger one starts a multipart upload, which Commit completes.
type upload struct {
	*object
	job     *job.Job
	opts    medium.Options
	session *remote.Session // ends with the job
	token   string          // in the object's metadata, to recognise it after a lost answer
	header  http.Header     // that describes the new object

	plan      partPlan
	isPlanned bool // plan is final
	buffers   *buffer.Pool
	part      []byte // that is being filled; nil between parts
	size      int64

	id         string // of the multipart upload; "" until that starts
	parts      []*uploadedPart
	sending    sync.WaitGroup
	isAborting atomic.Bool // parts fail because of Abort, which must not stop the job
}

type uploadedPart struct {
	PartNumber int
	ETag       string // set by the goroutine that sends it
}

// bodyTimeout leaves time for what a slow link still has in its buffers.
const bodyTimeout = 2 * time.Minute

func (o *object) Create(j *job.Job, opts medium.Options) (medium.Output, error) {
	u := &upload{object: o, job: j, opts: opts, token: rand.Text(), buffers: buffer.NewPool(0)}
	if err := j.Memory().Need("uploading", 0); err != nil {
		return nil, err
	}
	u.session = remote.NewSession(j.Context(), &o.address, o.options())
	old, err := u.head(u.session)
	if err == nil {
		err = u.check(old, medium.Outcome{})
	}
	if err != nil {
		u.session.Close()
		return nil, err
	}
	u.header = u.describeLike(old)
	u.plan = u.makePlan(1) // until the first part is full
	return u, nil
}

// makePlan chooses the sizes of parts. inputSize is 0 if it is unknown.
func (u *upload) makePlan(inputSize int64) partPlan {
	memory, isLimit := u.job.OutputMemory()
	affordable := max(memory/2, minPartSize) // one part is filled while another is sent
	if !isLimit {
		memory = math.MaxInt / 2
	}
	switch {
	case u.client.partSize > 0:
		return equalPlan(u.client.partSize)
	case inputSize > 0:
		return boundedPlan(min(filePartSize, affordable), inputSize, memory)
	}
	return streamPlan(min(streamPartSize, affordable), memory)
}

func (u *upload) Hole(int64) bool             { return false }
func (u *upload) Traits() medium.OutputTraits { return medium.OutputTraits{Atomic: true} }

func (u *upload) Write(p []byte) (written int, err error) {
	for written < len(p) {
		if err := u.makeRoom(); err != nil {
			return written, err
		}
		n := min(len(p)-written, u.partSize()-len(u.part))
		u.part = append(u.part, p[written:written+n]...)
		written += n
		u.size += int64(n)
	}
	return written, nil
}

func (u *upload) partSize() int { return int(u.plan.size(len(u.parts))) }

// makeRoom leaves u.part with room for another byte. It sends a full part, and waits
// for a buffer while too many are in flight.
func (u *upload) makeRoom() error {
	var carried []byte
	if len(u.part) == u.partSize() && !u.isPlanned && u.client.partSize == 0 {
		// Only now is it worth finding the input's size, which may ask for a larger first part.
		var inputSize int64
		if u.opts.InputSize != nil {
			inputSize = u.opts.InputSize()
		}
		u.plan = u.makePlan(inputSize)
		u.isPlanned = true
		if len(u.part) < u.partSize() {
			carried = slices.Clone(u.part)
			u.buffers.Put(u.part)
			u.part = nil
		}
	}
	if len(u.part) == u.partSize() {
		if err := u.sendPart(); err != nil {
			return err
		}
	}
	if u.part == nil {
		if len(u.parts) == maxParts {
			return job.ErrorIn(u.name, remedy.Errorf("%w: an upload has at most %d parts; give %s for larger ones, and allow memory for them", format.ErrLimit, maxParts, remedy.PartSize))
		}
		memory, _ := u.job.OutputMemory()
		u.buffers.SetBudget(int(min(memory, (partsAtOnce+1)*int64(u.partSize()), math.MaxInt/2)))
		u.part = append(u.buffers.Get(u.partSize())[:0], carried...)
	}
	return u.job.Err()
}

// sendPart uploads u.part in the background. A failure stops the job.
func (u *upload) sendPart() error {
	if u.id == "" {
		if err := u.start(); err != nil {
			return err
		}
	}
	body := u.part
	part := &uploadedPart{PartNumber: len(u.parts) + 1}
	u.part = nil
	u.parts = append(u.parts, part)
	u.sending.Go(func() {
		defer u.buffers.Put(body)
		query := "partNumber=" + strconv.Itoa(part.PartNumber) + "&" + u.idQuery()
		answer, err := u.session.Do(&remote.Call{Method: http.MethodPut, Query: query, Header: withDigest(nil, body), Body: body, Timeout: bodyTimeout})
		part.ETag = answer.Get("Etag")
		if err == nil && part.ETag == "" {
			err = job.ErrorIn(u.name, errors.New("the store has given a part no ETag"))
		}
		if err != nil && !u.isAborting.Load() {
			u.job.Stop(err)
		}
	})
	return nil
}

func (u *upload) idQuery() string {
	return "uploadId=" + strings.ReplaceAll(url.QueryEscape(u.id), "+", "%20")
}

// withDigest returns a copy of header with Content-MD5, the one checksum that all stores enforce.
func withDigest(header http.Header, body []byte) http.Header {
	sum := md5.Sum(body)
	result := http.Header{"Content-Md5": {base64.StdEncoding.EncodeToString(sum[:])}}
	maps.Copy(result, header)
	return result
}

// start begins the multipart upload. It outlives the job for a moment, since only its
// answer has the ID by which the upload can be aborted.
func (u *upload) start() error {
	session, done := u.outliveJob(3 * time.Second)
	defer done()
	_, err := session.Do(&remote.Call{Method: http.MethodPost, Query: "uploads=", Header: u.header, Check: func(body []byte) error {
		var answer struct {
			ID string `xml:"UploadId"`
		}
		if xml.Unmarshal(body, &answer) != nil || answer.ID == "" {
			return errors.New("the store has given the upload no ID")
		}
		u.id = answer.ID
		return nil
	}})
	return cmp.Or(u.job.Err(), err)
}

// outliveJob returns a session that ends some time after the job does, or by done.
func (u *upload) outliveJob(grace time.Duration) (session *remote.Session, done func()) {
	session = remote.NewSession(context.WithoutCancel(u.job.Context()), &u.address, u.options())
	stop := context.AfterFunc(u.job.Context(), func() { time.AfterFunc(grace, func() { session.Close() }) })
	return session, func() {
		stop()
		session.Close()
	}
}

// Abort removes the parts, which the store would otherwise keep unseen, and charge for.
func (u *upload) Abort() {
	u.isAborting.Store(true)
	u.session.Close()
	u.sending.Wait()
	if u.id == "" {
		return
	}
	grace := 15 * time.Second
	if u.job.Canceled() {
		grace = 5 * time.Second
	}
	session, done := u.outliveJob(grace)
	defer done()
	_, err := session.Do(&remote.Call{Method: http.MethodDelete, Query: u.idQuery()})
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		u.job.Warn(job.ErrorIn(u.name, fmt.Errorf("the unfinished upload %s is left in the store, since it can't be aborted: %w", u.id, withoutPath(err))))
	}
}

func withoutPath(err error) error {
	if named, ok := errors.AsType[*fs.PathError](err); ok {
		return named.Err
	}
	return err
}
