// Package codepage decodes the names in zips from before UTF-8.
package codepage

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
)

// A Page is a code page.
type Page struct {
	names    string // separated by spaces; the first is the usual one
	encoding encoding.Encoding
}

// CP437 returns the code page that the zip specification assumes.
func CP437() *Page { return &Page{"cp437", charmap.CodePage437} }

// pages is a function to keep it out of the program's start-up.
func pages() []Page {
	return []Page{
		{"utf-8 cp65001", encoding.Nop},
		{"cp932 shift-jis sjis windows-31j", japanese.ShiftJIS},
		{"euc-jp", japanese.EUCJP},
		{"gbk cp936 gb2312", simplifiedchinese.GBK},
		{"gb18030", simplifiedchinese.GB18030},
		{"big5 cp950", traditionalchinese.Big5},
		{"cp949 euc-kr uhc", korean.EUCKR},
		*CP437(),
		{"cp850", charmap.CodePage850},
		{"cp852", charmap.CodePage852},
		{"cp855", charmap.CodePage855},
		{"cp858", charmap.CodePage858},
		{"cp860", charmap.CodePage860},
		{"cp862", charmap.CodePage862},
		{"cp863", charmap.CodePage863},
		{"cp865", charmap.CodePage865},
		{"cp866", charmap.CodePage866},
		{"cp874 tis-620", charmap.Windows874},
		{"cp1250", charmap.Windows1250},
		{"cp1251", charmap.Windows1251},
		{"cp1252", charmap.Windows1252},
		{"cp1253", charmap.Windows1253},
		{"cp1254", charmap.Windows1254},
		{"cp1255", charmap.Windows1255},
		{"cp1256", charmap.Windows1256},
		{"cp1257", charmap.Windows1257},
		{"cp1258", charmap.Windows1258},
		{"iso-8859-1 latin1", charmap.ISO8859_1},
		{"iso-8859-2 latin2", charmap.ISO8859_2},
		{"iso-8859-5", charmap.ISO8859_5},
		{"iso-8859-7", charmap.ISO8859_7},
		{"iso-8859-9 latin5", charmap.ISO8859_9},
		{"iso-8859-15 latin9", charmap.ISO8859_15},
		{"koi8-r", charmap.KOI8R},
		{"koi8-u", charmap.KOI8U},
		{"macintosh macroman", charmap.Macintosh},
	}
}

// Lookup finds a code page by any usual spelling of its name.
func Lookup(name string) (*Page, error) {
	var known []string
	for _, p := range pages() {
		if slices.ContainsFunc(strings.Fields(p.names), func(alias string) bool { return bare(alias) == bare(name) }) {
			return &p, nil
		}
		known = append(known, p.String())
	}
	return nil, fmt.Errorf("unknown encoding %q: the encodings are %s", name, strings.Join(known, ", "))
}

// bare drops what the spellings of one name differ in.
func bare(name string) string {
	name = strings.NewReplacer("-", "", "_", "").Replace(strings.ToLower(name))
	for _, prefix := range []string{"cp", "windows", "ibm", "ms"} {
		name = strings.TrimPrefix(name, prefix)
	}
	return name
}

func (p *Page) String() string { return strings.Fields(p.names)[0] }

// Decode returns text in UTF-8. If it is not valid in the code page, Decode
// returns it as it is, so that different names stay different.
func (p *Page) Decode(text string) (decoded string, valid bool) {
	decoded, err := p.encoding.NewDecoder().String(text)
	if err != nil || strings.ContainsRune(decoded, utf8.RuneError) {
		return text, false
	}
	return decoded, true
}
