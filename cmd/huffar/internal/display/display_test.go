package display

import (
	"encoding/json"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"
)

func TestTextForPeople(t *testing.T) {
	for _, c := range [][2]string{
		{Escape("plain \\ \"é\" 写真 \ufffd"), "plain \\ \"é\" 写真 \ufffd"},
		{Escape("\n\t\r\x1b\x7f\xe9\u009b\u202e"), `\n\t\r\x1b\x7f\xe9\u009b\u202e`},
		{Byte('a') + Byte('\n') + Byte(0) + Byte(0xe9), `'a''\n'0x000xe9`},
		{Bytes(999), "999 B"},
		{Bytes(9_996), "10.0 kB"},
		{Bytes(999_500), "1.00 MB"},
		{Bytes(1<<63 - 1), "9.22 EB"},
		{Percent(2, 3), "66.7%"},
		{Percent(1, 0), "-"},
		{Count(1, "entry"), "1 entry"},
		{Count(1234567, "entry"), "1,234,567 entries"},
		{Count(100, "match"), "100 matches"},
		{Bar(0.5, 5), "██▌"},
		{Code(0b0101, 4) + "|" + Code(0, 0), "0101|"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func FuzzNamesAreSafeToShowAndExactInJSON(f *testing.F) {
	for _, name := range []string{"plain", "q\"\\", "\x00\n\x7f", "caf\xe9", "\u0085\u2028\ufffd𝄞", "\xc2"} {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		object := "{" + string(AppendJSONName(nil, "name", name)) + "}"
		if shown := Escape(name) + object; !utf8.ValidString(shown) || strings.ContainsFunc(shown, unicode.IsControl) {
			t.Errorf("%q is shown as %q", name, shown)
		}
		var got struct {
			Name  string
			Exact []byte `json:"name_base64"`
		}
		if err := json.Unmarshal([]byte(object), &got); err != nil || got.Name != name && string(got.Exact) != name {
			t.Errorf("%q became %s: %v", name, object, err)
		}
	})
}
