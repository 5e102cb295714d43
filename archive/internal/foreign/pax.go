package foreign

import (
	"archive/tar"
	"cmp"
	"encoding/base64"
	"maps"
	"math"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/huffar/huffar/format"
)

const xattrPrefix = "SCHILY.xattr."

// A pax key can't hold "=", so GNU tar quotes it in an attribute's name.
var (
	quoteXattr   = strings.NewReplacer("%", "%25", "=", "%3D")
	unquoteXattr = strings.NewReplacer("%25", "%", "%3D", "=")
)

// paxGlobals holds the records of global headers, which stand for every later
// entry that lacks its own. Package tar leaves them to its caller.
type paxGlobals map[string]string

// maxGlobals keeps a crafted tar from making every entry costly.
const maxGlobals = 256

func (g paxGlobals) update(records map[string]string) {
	for _, key := range slices.Sorted(maps.Keys(records)) {
		if _, known := g[key]; records[key] == "" {
			delete(g, key)
		} else if known || len(g) < maxGlobals {
			g[key] = records[key]
		}
	}
}

// apply sets e's time, owner and attributes from h and the globals.
func (g paxGlobals) apply(h *tar.Header, e *Entry) {
	records := h.PAXRecords
	if len(g) > 0 {
		records = maps.Clone(g)
		maps.Copy(records, h.PAXRecords)
	}
	e.ModTime = h.ModTime
	if t, ok := parsePaxTime(records["mtime"]); ok {
		e.ModTime = t
	}
	uid, uidFits := ownerID(records["uid"], h.Uid)
	gid, gidFits := ownerID(records["gid"], h.Gid)
	if uidFits && gidFits {
		e.Owner = &format.Owner{UID: uid, GID: gid, User: cmp.Or(records["uname"], h.Uname), Group: cmp.Or(records["gname"], h.Gname)}
	} else {
		e.lose("owners whose numbers pass 32 bits were left out")
	}
	if len(records) > 0 {
		readXattrs(records, e)
	}
}

func ownerID(record string, field int) (id uint32, fits bool) {
	n, err := strconv.ParseInt(record, 10, 64)
	if err != nil {
		n = int64(field)
	}
	return uint32(n), math.MinInt32 <= n && n <= math.MaxUint32 // nobody is -2 on some systems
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

// readXattrs knows the spellings of GNU tar, star and libarchive.
func readXattrs(records map[string]string, e *Entry) {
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
				e.lose("malformed attributes were left out")
			} else if _, twin := records[xattrPrefix+quoted]; !twin {
				values[name] = string(value)
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		e.Xattrs = append(e.Xattrs, format.Xattr{Name: name, Value: values[name]})
	}
	for _, kind := range []string{"access", "default", "ace"} {
		if _, kept := values["system.posix_acl_"+kind]; !kept && records["SCHILY.acl."+kind] != "" {
			e.lose("ACLs stored as text were left out (tar --xattrs stores them in a form that converts)")
			break
		}
	}
	if records["SCHILY.fflags"] != "" {
		e.lose("file flags were left out")
	}
}
