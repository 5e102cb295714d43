package spec

import (
	"crypto/sha256"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"sync"

	"github.com/huffar/huffar/spec/internal/reference"
)

// escaped is any bytes, which the manifest writes with percent escapes.
type escaped string

func (e escaped) MarshalText() (text []byte, _ error) {
	for _, b := range []byte(e) {
		if b < ' ' || b > '~' || b == '%' {
			text = fmt.Appendf(text, "%%%02X", b)
		} else {
			text = append(text, b)
		}
	}
	return text, nil
}

type owner struct {
	UserID  uint32  `json:"uid"`
	GroupID uint32  `json:"gid"`
	User    escaped `json:"user"`
	Group   escaped `json:"group"`
}

type attribute struct {
	Name  escaped `json:"name"`
	Value escaped `json:"value"`
}

type span struct {
	Start uint64 `json:"start,string"`
	Size  uint64 `json:"size,string"`
}

type entry struct {
	Name        escaped     `json:"name"`
	Type        string      `json:"type"`
	Mode        string      `json:"mode"`
	Seconds     int64       `json:"seconds,string"`
	Nanoseconds int64       `json:"nanoseconds"`
	Target      escaped     `json:"target,omitempty"`
	Major       uint32      `json:"major,omitempty"`
	Minor       uint32      `json:"minor,omitempty"`
	Owner       *owner      `json:"owner,omitempty"`
	Attributes  []attribute `json:"attributes,omitempty"`
	Size        uint64      `json:"size,string"`
	CRC32       string      `json:"crc32"`
	Holes       []span      `json:"holes,omitempty"`
	SHA256      string      `json:"sha256,omitempty"`
}

func typeName(kind, specialType byte) string {
	if kind == kindSpecial {
		return []string{"fifo", "chardev", "blockdev"}[specialType]
	}
	return []string{"file", "dir", "symlink", "hardlink"}[kind]
}

type vector struct {
	File       string          `json:"file"`
	Rule       string          `json:"rule,omitempty"`
	Class      reference.Class `json:"class,omitempty"`
	OtherClass reference.Class `json:"otherClass,omitempty"`
	Identity   string          `json:"identity,omitempty"`
	Passphrase string          `json:"passphrase,omitempty"`
	Entries    []entry         `json:"entries,omitzero"`

	archive   []byte
	foundRule string // the one that the reference reader meets first
	segments  [][]*record
}

// orElse names the class of a second rule that the vector can't help breaking.
func (v *vector) orElse(class reference.Class) { v.OtherClass = class }

func (v *vector) breaksFirst(rule string) { v.foundRule = rule }

type vectors []*vector

func (v *vectors) add(name string, options []option) *vector {
	d := newDraft(options...)
	added := &vector{File: strings.ReplaceAll(name, " ", "-") + ".hfr", archive: d.write(), segments: d.segments}
	if d.sealing != nil {
		added.Identity, added.Passphrase = testIdentity, testPassphrase
	}
	*v = append(*v, added)
	return added
}

func (v *vectors) valid(name string, options ...option) {
	added := v.add("valid/"+name, options)
	added.Entries = expectedEntries(slices.Concat(added.segments...))
}

func (v *vectors) invalid(rule, name string, options ...option) *vector {
	added := v.add("invalid/"+rule+" "+name, options)
	added.Rule, added.foundRule, added.Class = rule, rule, rules()[rule]
	return added
}

var allVectors = sync.OnceValue(func() (v vectors) {
	v.addValidFrames()
	v.addValidRecords()
	v.addValidEntries()
	v.addSpecialFiles()
	v.addSlices()
	v.addRecoded()
	v.addValidLZ()
	v.addHuffman()
	v.addDeflate()
	v.addInvalidLZ()
	v.addInvalidFrames()
	v.addInvalidTables()
	v.addInvalidRecords()
	v.addInvalidEntries()
	v.addInvalidIndexes()
	v.addValidDense()
	v.addInvalidDense()
	v.addSealed()
	v.addParity()
	return v
})

var zeros = make([]byte, blockSize)

// expectedEntries works from what the records were made of, not from any reader.
func expectedEntries(records []*record) []entry {
	entries := []entry{}
	crc, digest := crc32.NewIEEE(), sha256.New()
	for _, r := range records {
		if r.kind != kindContinuation {
			entries = append(entries, entry{
				Name: escaped(r.name), Type: typeName(r.kind, r.fileType), Mode: fmt.Sprintf("%04o", r.mode), Seconds: r.seconds, Nanoseconds: r.nanoseconds,
				Target: escaped(r.target), Owner: r.owner, Attributes: r.attributes, Major: uint32(r.major), Minor: uint32(r.minor),
			})
			crc.Reset()
			digest.Reset()
		}
		e := &entries[len(entries)-1]
		if r.data == dataHole {
			e.Holes = append(e.Holes, span{r.start, r.size})
			for n := r.size % crcPeriod; n > 0; n -= min(n, blockSize) {
				crc.Write(zeros[:min(n, blockSize)])
			}
		}
		for _, part := range r.content {
			crc.Write(part)
			digest.Write(part)
		}
		e.Size, e.CRC32 = e.Size+r.size, fmt.Sprintf("%08x", crc.Sum32())
		if e.Size > 0 {
			e.SHA256 = fmt.Sprintf("%x", digest.Sum(nil))
		}
	}
	slices.SortFunc(entries, func(a, b entry) int { return compareNames(string(a.Name), string(b.Name)) })
	return entries
}

// describe is the reference reader's entry in the manifest's form, but for its holes and hash.
func describe(e reference.Entry) entry {
	d := entry{
		Name: escaped(e.Name), Type: typeName(byte(e.Kind), byte(e.SpecialType)), Mode: fmt.Sprintf("%04o", e.Mode), Seconds: e.Seconds, Nanoseconds: e.Nanoseconds,
		Target: escaped(e.Target), Size: e.Size, CRC32: fmt.Sprintf("%08x", e.CRC), Major: e.Major, Minor: e.Minor,
	}
	if o := e.Owner; o != nil {
		d.Owner = &owner{o.UserID, o.GroupID, escaped(o.User), escaped(o.Group)}
	}
	for _, a := range e.Attributes {
		d.Attributes = append(d.Attributes, attribute{escaped(a.Name), escaped(a.Value)})
	}
	return d
}

func describeWithContent(e reference.Entry) entry {
	d, digest, start := describe(e), sha256.New(), uint64(0)
	for _, p := range e.Pieces {
		if p.Bytes == nil {
			d.Holes = append(d.Holes, span{start, p.Size})
		}
		digest.Write(p.Bytes)
		start, d.SHA256 = start+p.Size, fmt.Sprintf("%x", digest.Sum(nil))
	}
	return d
}
