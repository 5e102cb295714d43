package remote

import (
	"cmp"
	"encoding/json"
	"encoding/xml"
	"errors"
	"io"
	"io/fs"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"unicode"
)

// Refusal is a response whose status is no success.
type Refusal struct {
	Status int
	Header http.Header

	// What the body gives as the cause, in a form that is safe to show. Each may be "".
	Code, Message string
	Region        string // that a Store says the bucket is in
}

func (r *Refusal) Error() string {
	text := statusError(r.Status).Error()
	if reason := strings.Trim(r.Code+": "+r.Message, ": "); !strings.HasSuffix(text, reason) {
		text += " (" + reason + ")"
	}
	return text
}

func (r *Refusal) Unwrap() error { return statusError(r.Status) }

// classify marks err, which stands for r, as transient if the status says so.
func (r *Refusal) classify(err error) error {
	switch r.Status {
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		return &transientError{cause: err, busy: true, retryAfter: retryAfter(r.Header)}
	case http.StatusRequestTimeout, http.StatusInternalServerError, http.StatusBadGateway, http.StatusGatewayTimeout:
		return &transientError{cause: err, retryAfter: retryAfter(r.Header)}
	}
	return err
}

// readRefusal reads the body where that is likely to add to the status.
func (s *Session) readRefusal(r *reply) *Refusal {
	const mostRead = 16 << 10
	status := r.response.StatusCode
	if s.opts.Store == nil && status != http.StatusBadRequest && !errors.Is(statusError(status), fs.ErrPermission) {
		return &Refusal{Status: status, Header: r.response.Header}
	}
	r.uncounted = true
	body, _ := io.ReadAll(io.LimitReader(r, mostRead)) // the status says enough without it
	refusal := ParseRefusal(status, body)
	refusal.Header = r.response.Header
	secrets := s.secrets(r.response.Request)
	refusal.Code = printable(refusal.Code, secrets)
	refusal.Message = printable(refusal.Message, secrets)
	return refusal
}

// ParseRefusal finds the cause in a body. Object stores send XML with a code and a
// message, and other servers JSON or a line of text.
func ParseRefusal(status int, body []byte) *Refusal {
	text := strings.TrimSpace(strings.TrimPrefix(string(body), "\uFEFF"))
	var stated struct {
		Code, Region string `json:"-"`
		Message      string
		Error        any `xml:"-"`
	}
	switch {
	case strings.HasPrefix(text, "<"):
		_ = xml.Unmarshal([]byte(text), &stated) // an HTML page leaves the fields empty
	case strings.HasPrefix(text, "{"):
		_ = json.Unmarshal([]byte(text), &stated)
		if nested, ok := stated.Error.(map[string]any); ok {
			stated.Error = nested["message"]
		}
		stated.Code, _ = stated.Error.(string)
	default:
		stated.Message = text
	}
	message, _, _ := strings.Cut(stated.Message, "\n")
	return &Refusal{Status: status, Code: stated.Code, Message: message, Region: stated.Region}
}

// secrets returns what a server must not be allowed to repeat in a message: passwords,
// and the long values in queries and in the headers that carry credentials.
func (s *Session) secrets(sent *http.Request) []string {
	const shortest = 6
	sent = cmp.Or(sent, &http.Request{URL: s.address})
	values := slices.Concat(slices.Concat(slices.Collect(maps.Values(s.opts.Header))...), sent.Header["Authorization"], sent.Header["X-Amz-Security-Token"])
	values = strings.Fields(strings.Join(values, " ")) // the token of "Bearer TOKEN" may come alone
	var passwords []string
	for _, address := range []*url.URL{s.address, sent.URL} {
		if password, _ := address.User.Password(); password != "" {
			passwords = append(passwords, password)
		}
		for pair := range strings.SplitSeq(address.RawQuery, "&") {
			raw := pair[strings.IndexByte(pair, '=')+1:]
			unescaped, _ := url.QueryUnescape(raw)
			values = append(values, raw, unescaped)
		}
	}
	return append(slices.DeleteFunc(values, func(v string) bool { return len(v) < shortest }), passwords...)
}

// printable makes a server's text safe to show: short, and without secrets or control characters.
func printable(text string, secrets []string) string {
	const longest = 300
	for _, secret := range secrets {
		text = strings.ReplaceAll(text, secret, "…")
	}
	text, _, _ = strings.Cut(text, "?") // the query of an address that it quotes
	if len(text) > longest {
		text = text[:longest] + "…"
	}
	return strings.Join(strings.FieldsFunc(strings.ToValidUTF8(text, ""), func(r rune) bool { return !unicode.IsPrint(r) }), "")
}
