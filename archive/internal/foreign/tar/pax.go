package tar

import (
	"encoding/base64"
	"errors"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/format"
)

const xattrPrefix = "SCHILY.xattr."

// A pax key can't hold "=", so GNU tar quotes it in an attribute's name.
var (
	quoteXattr   = strings.NewReplacer("%", "%25", "=", "%3D")
	unquoteXattr = strings.NewReplacer("%25", "%", "%3D", "=")
)

// extended is what the extended headers before a member's own have said.
type extended struct {
	own        map[string]string // pax records
	global     map[string]string // stand for every later member that lacks its own
	longName   string
	longTarget string
	hasACL     bool // in Solaris's way
}

// The bounds keep a crafted tar from making every member costly.
const (
	maxExtended = 4 << 20 // bytes in one header
	maxGlobals  = 256
	maxGlobal   = 4 << 10 // bytes in one global record
)

func (x *extended) get(key string) string {
	if value, ok := x.own[key]; ok {
		return value
	}
	return x.global[key]
}

func (x *extended) addGlobals(records map[string]string) {
	if x.global == nil {
		x.global = map[string]string{}
	}
	for _, key := range slices.Sorted(maps.Keys(records)) {
		_, known := x.global[key]
		switch value := records[key]; {
		case value == "":
			delete(x.global, key)
		case key == "path", key == "linkpath", strings.HasPrefix(key, sparsePrefix): // make no sense for all
		case (known || len(x.global) < maxGlobals) && len(key)+len(value) <= maxGlobal:
			x.global[key] = value
		}
	}
}

var errBadRecord = errors.New("a pax header has a malformed record")

// parsePax parses records of the form "length key=value\n". It turns the repeated
// keys of GNU's sparse format 0.0 into the one of format 0.1.
func parsePax(text string) (map[string]string, error) {
	records := map[string]string{}
	var sparseMap []string
	for text != "" && text[0] != 0 {
		digits, _, _ := strings.Cut(text, " ")
		length, err := strconv.Atoi(digits)
		if err != nil || length < len(digits)+2 || length > len(text) || text[length-1] != '\n' {
			return nil, errBadRecord
		}
		key, value, ok := strings.Cut(text[len(digits)+1:length-1], "=")
		switch {
		case !ok:
			return nil, errBadRecord
		case key == sparsePrefix+"offset", key == sparsePrefix+"numbytes":
			sparseMap = append(sparseMap, value)
		default:
			// Cloned, or a member's name would keep all of the header in memory.
			records[strings.Clone(key)] = strings.Clone(value)
		}
		text = text[length:]
	}
	if sparseMap != nil {
		records[sparsePrefix+"map"] = strings.Join(sparseMap, ",")
	}
	return records, nil
}

func parsePaxTime(s string) (time.Time, bool) {
	whole, fraction, _ := strings.Cut(s, ".")
	seconds, err := strconv.ParseInt(whole, 10, 64)
	if err != nil {
		return time.Time{}, false
	}
	nanos, err := strconv.ParseUint((fraction + "000000000")[:9], 10, 32)
	if whole[0] == '-' {
		return time.Unix(seconds, -int64(nanos)), err == nil
	}
	return time.Unix(seconds, int64(nanos)), err == nil
}

// addAttributes knows the spellings of GNU tar, star and libarchive.
func (x *extended) addAttributes(m *member.Member) {
	if x.hasACL {
		m.Lose(member.Attributes, "Solaris's ACLs and attributes were left out")
	}
	records := x.own
	if len(x.global) > 0 {
		records = maps.Clone(x.global)
		maps.Copy(records, x.own)
	}
	if len(records) == 0 {
		return
	}
	values := map[string]string{}
	if label := records["RHT.security.selinux"]; label != "" {
		values["security.selinux"] = label + "\x00"
	}
	for _, key := range slices.Sorted(maps.Keys(records)) {
		if name, ok := strings.CutPrefix(key, xattrPrefix); ok {
			values[unquoteXattr.Replace(name)] = records[key]
		} else if quoted, ok := strings.CutPrefix(key, "LIBARCHIVE.xattr."); ok {
			name, nameErr := url.PathUnescape(quoted)
			value, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(records[key], "="))
			if nameErr != nil || err != nil {
				m.Lose(member.Attributes, "malformed attributes were left out")
			} else if _, twin := records[xattrPrefix+quoted]; !twin {
				values[name] = string(value)
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		m.Xattrs = append(m.Xattrs, format.Xattr{Name: name, Value: values[name]})
	}
	for _, kind := range []string{"access", "default", "ace"} {
		if _, kept := values["system.posix_acl_"+kind]; !kept && records["SCHILY.acl."+kind] != "" {
			m.Lose(member.Attributes, "ACLs stored as text were left out (tar --xattrs stores them in a form that converts)")
			break
		}
	}
	if records["SCHILY.fflags"] != "" {
		m.Lose(member.Attributes, "file flags were left out")
	}
}
