package remote

import (
	"encoding/json"
	"encoding/xml"
	"io"
	"net/url"
	"strings"
	"unicode"
)

// readReason returns what the body of a refusal gives as its cause, or "". Object stores
// send XML with a code and a message, and other servers JSON or a line of text.
func readReason(body io.Reader) string {
	const mostRead = 16 << 10
	data, _ := io.ReadAll(io.LimitReader(body, mostRead)) // the status says enough without it
	text := strings.TrimSpace(strings.TrimPrefix(string(data), "\uFEFF"))
	var stated struct {
		Code    string `json:"-"`
		Message string
		Error   any `xml:"-"`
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
	return strings.Trim(stated.Code+": "+message, ": ")
}

// printable makes a server's text safe to show: it is short, has no control characters, and
// repeats neither the password nor the long values in the query of any of the addresses.
func printable(text string, addresses ...*url.URL) string {
	const shortestSecret, longest = 6, 300
	for _, address := range addresses {
		if password, _ := address.User.Password(); password != "" {
			text = strings.ReplaceAll(text, password, "…")
		}
		for pair := range strings.SplitSeq(address.RawQuery, "&") {
			raw := pair[strings.IndexByte(pair, '=')+1:]
			unescaped, _ := url.QueryUnescape(raw)
			if len(unescaped) >= shortestSecret {
				text = strings.NewReplacer(raw, "…", unescaped, "…").Replace(text)
			}
		}
	}
	text, _, _ = strings.Cut(text, "?") // the query of an address that it quotes
	if len(text) > longest {
		text = text[:longest] + "…"
	}
	return strings.Join(strings.FieldsFunc(strings.ToValidUTF8(text, ""), func(r rune) bool { return !unicode.IsPrint(r) }), "")
}
