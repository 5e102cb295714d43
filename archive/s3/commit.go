package s3

import (
	"crypto/md5"
	"encoding/xml"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/medium/remote"
	"github.com/huffar/huffar/internal/remedy"
)

// A commit is guarded twice. Its request has a condition, which closes all races where the
// store heeds it. And a HEAD comes just before, for the stores that refuse or ignore conditions.

// state is what a HEAD tells of the object.
type state struct {
	known  bool        // false if the key may not read
	header http.Header // nil unless it is known to exist
}

func (u *upload) head(session *remote.Session) (state, error) {
	header, err := session.Do(&remote.Call{Method: http.MethodHead})
	refusal, _ := errors.AsType[*remote.Refusal](err)
	switch {
	case err == nil:
		return state{known: true, header: header}, nil
	case errors.Is(err, fs.ErrNotExist):
		return state{known: true}, nil
	case refusal != nil && refusal.Status/100 == 4:
		return state{}, nil // if the key is simply wrong, the next answer has a body that says so
	}
	return state{}, err
}

// check fails if the object must not be replaced.
func (u *upload) check(old state, outcome medium.Outcome) error {
	if want := u.opts.IfUnchanged; want != nil && old.known && !sameETag(old.header.Get("Etag"), want.Origin().ETag) {
		return job.ErrorIn(u.name, medium.ErrChanged)
	}
	if old.header == nil && u.opts.IfUnchanged == nil {
		return nil
	}
	if outcome.NoContent && !u.isSmallerThan(old) {
		outcome.NoContent = false
	}
	return u.objection(outcome)
}

func sameETag(a, b string) bool { return strings.TrimPrefix(a, "W/") == strings.TrimPrefix(b, "W/") }

// objection returns why an existing object must stay, or nil. A file would be kept under a
// second name in some of these cases, but an object can't be renamed.
func (u *upload) objection(outcome medium.Outcome) error {
	reason := outcome.KeepPrevious
	if outcome.NoContent {
		reason = medium.NoContentReason
	}
	switch {
	case !u.opts.Force && u.opts.IfUnchanged == nil:
		return job.ErrorIn(u.name, fs.ErrExist)
	case outcome.Incomplete:
		return job.ErrorIn(u.name, errors.New("left as it was, because of the errors above"))
	case reason != "":
		return job.ErrorIn(u.name, fmt.Errorf("left as it was, since %s; if that is meant, delete the object first", reason))
	}
	return nil
}

// isSmallerThan errs towards yes for tars, whose padding gives all small ones one size.
func (u *upload) isSmallerThan(old state) bool {
	const tarRecord = 10240
	size, err := strconv.ParseInt(old.header.Get("Content-Length"), 10, 64)
	if err == nil && size == u.size && size%tarRecord == 0 {
		return old.header.Get("Etag") != fmt.Sprintf(`"%x"`, md5.Sum(u.part))
	}
	return err != nil || u.size < size
}

func (u *upload) Commit(outcome medium.Outcome) error {
	err := u.commit(outcome)
	if err != nil {
		u.Abort()
	}
	u.session.Close()
	return err
}

func (u *upload) commit(outcome medium.Outcome) error {
	if u.id != "" {
		if err := u.sendPart(); err != nil {
			return err
		}
	}
	u.sending.Wait()
	if err := u.job.Err(); err != nil {
		return err
	}
	old, err := u.head(u.session)
	if err == nil {
		err = u.check(old, outcome)
	}
	if err != nil {
		return err
	}

	call := u.finalCall()
	var ifUnmet error // what it means if the condition does not hold
	switch objection := u.objection(outcome); {
	case u.opts.IfUnchanged != nil:
		call.Header.Set("If-Match", u.opts.IfUnchanged.Origin().ETag)
		ifUnmet = job.ErrorIn(u.name, medium.ErrChanged)
	case objection != nil && old.header == nil:
		call.Header.Set("If-None-Match", "*")
		ifUnmet = objection
	}
	_, err = u.session.Do(call)
	if ifUnmet != nil && refusesConditions(err) {
		if !old.known && u.opts.IfUnchanged == nil {
			if u.opts.Force {
				return ifUnmet
			}
			return job.ErrorIn(u.name, remedy.Errorf("can't tell whether it exists, since the key may not read and the store has no conditional writes; give %s to write it anyway", remedy.Force))
		}
		call.Header.Del("If-Match")
		call.Header.Del("If-None-Match")
		_, err = u.session.Do(call)
	}
	if err == nil {
		return nil
	}
	return u.settle(call, err, ifUnmet)
}

// finalCall returns the request that makes the object appear.
func (u *upload) finalCall() *remote.Call {
	if u.id == "" {
		return &remote.Call{Method: http.MethodPut, Header: withDigest(u.header, u.part), Body: u.part, Timeout: bodyTimeout}
	}
	list, _ := xml.Marshal(struct { // it never fails
		XMLName xml.Name `xml:"http://s3.amazonaws.com/doc/2006-03-01/ CompleteMultipartUpload"`
		Part    []*uploadedPart
	}{Part: u.parts})
	const joiningTime = 15 * time.Minute // some stores copy every part, in silence
	header := withDigest(http.Header{"Content-Type": {"application/xml"}}, list)
	return &remote.Call{Method: http.MethodPost, Query: u.idQuery(), Header: header, Body: list, Timeout: joiningTime, Check: checkCompleted}
}

// checkCompleted reads the body of a 200, which a store sends before it knows the result.
func checkCompleted(body []byte) error {
	var root struct{ XMLName xml.Name }
	if xml.Unmarshal(body, &root) != nil {
		return remote.Retryable(errors.New("the store's answer broke off before it said whether the upload is complete"))
	}
	if root.XMLName.Local != "Error" {
		return nil
	}
	refusal := remote.ParseRefusal(http.StatusOK, body)
	switch refusal.Code {
	case "InternalError", "SlowDown", "ServiceUnavailable", "RequestTimeout":
		return remote.Retryable(refusal)
	}
	return refusal
}

func refusesConditions(err error) bool {
	r, ok := errors.AsType[*remote.Refusal](err)
	return ok && (r.Status == http.StatusNotImplemented || r.Code == "NotImplemented" || r.Code == "InvalidArgument" || r.Code == "InvalidRequest")
}

// settle finds out what a final call that seems to have failed has done. If the answer to
// one attempt was lost, the next is refused because of the object that the first has made.
func (u *upload) settle(call *remote.Call, err, ifUnmet error) error {
	if call.Repeated || u.job.Err() != nil {
		session, done := u.outliveJob(2 * time.Second)
		defer done()
		switch now, _ := u.head(session); {
		case now.header.Get(tokenHeader) == u.token:
			return nil
		case u.job.Err() != nil:
			return u.job.Err()
		case !now.known:
			return job.ErrorIn(u.name, fmt.Errorf("may or may not have been written: an answer was lost, and the object can't be read to see (then: %v)", withoutPath(err))) //nolint:errorlint // its class would mislead
		}
	}
	r, _ := errors.AsType[*remote.Refusal](err)
	switch {
	case r == nil && u.opts.IfUnchanged != nil && errors.Is(err, fs.ErrNotExist): // it has been deleted
		return ifUnmet
	case r == nil:
		return err
	case ifUnmet != nil && (r.Status == http.StatusPreconditionFailed || r.Code == "PreconditionFailed" || r.Code == "ConditionalRequestConflict"):
		return ifUnmet
	case r.Code == "InvalidPart" && u.plan.size(len(u.parts)-1) != u.plan.first:
		return remedy.Errorf("%w; if the store takes only equal parts, give %s", err, remedy.PartSize)
	}
	return err
}
