package reference

import (
	"bytes"
	"errors"
	"hash/crc32"
	"regexp"
	"strings"

	"filippo.io/age"
)

const (
	magic        = "\x89HFR\r\n\x1a\n"
	marker       = "\xb7HFS"
	headerLength = 22
	headLength   = 33
	maxTable     = 1 << 25
	maxPayload   = 1 << 26
	maxPiece     = 1 << 26
)

const (
	segmentFrame = 1 + iota
	pageFrame
	pageTableFrame
	footerFrame
	firstSkippable = 128
)

// The required features.
const (
	sealedFeature = 1 << iota
	slicedFeature
	recodedFeature
)

// A version is the ten bytes of the header that follow the magic.
type version struct{ number, required, optional uint64 }

func (v version) sealed() bool { return v.required&sealedFeature != 0 }

func (v version) sliced() bool { return v.required&slicedFeature != 0 }

func (v version) recoded() bool { return v.required&recodedFeature != 0 }

type frame struct {
	archive        version // from the header
	kind           byte
	offset, length uint64
	table, payload []byte
}

// Read checks every rule, and returns an archive's entries in the order of its segments.
// The identities are for a sealed archive.
func Read(archive []byte, identities ...age.Identity) ([]Entry, error) {
	header, err := readHeader(archive)
	if err != nil {
		return nil, err
	}
	inOrder, footer, err := readFrames(archive, header)
	if err != nil {
		return nil, err
	}
	if err := checkLayout(inOrder, header, footer); err != nil {
		return nil, err
	}
	frames := map[byte][]frame{}
	for _, f := range inOrder {
		frames[f.kind] = append(frames[f.kind], f)
	}
	if header.sealed() {
		if err := unseal(frames, footer, identities); err != nil {
			return nil, err
		}
	}
	entries, err := readContents(frames)
	if err != nil {
		return nil, err
	}
	if err := checkParity(archive, inOrder, header, footer); err != nil {
		return nil, err
	}
	return entries, nil
}

// readContents takes the plain frames by kind, with exactly one page table and one footer.
func readContents(frames map[byte][]frame) ([]Entry, error) {
	var records []record
	contents := map[place][]byte{}
	for _, segment := range frames[segmentFrame] {
		more, err := readSegment(segment, contents)
		if err != nil {
			return nil, err
		}
		records = append(records, more...)
	}
	entries, err := readEntries(records, contents)
	if err != nil {
		return nil, err
	}
	if err := checkIndex(frames[pageFrame], frames[pageTableFrame][0], records); err != nil {
		return nil, err
	}
	if err := checkTotals(frames, entries); err != nil {
		return nil, err
	}
	return entries, nil
}

func readHeader(archive []byte) (version, error) {
	if !strings.HasPrefix(magic, string(archive[:min(len(archive), len(magic))])) {
		return version{}, broken("C1", "no magic")
	}
	if len(archive) < headerLength {
		return version{}, broken("C2", "the archive ends in its header")
	}
	if !endsWithCRC(archive[:headerLength]) {
		return version{}, broken("C3", "wrong CRC of the header")
	}
	return readVersion(archive[len(magic):])
}

func endsWithCRC(b []byte) bool {
	in := cursor{rest: b}
	covered := in.take(uint64(len(b) - 4))
	return crc32.ChecksumIEEE(covered) == in.u32()
}

func readVersion(b []byte) (version, error) {
	in := cursor{rest: b}
	v := version{in.unsigned(2), in.unsigned(4), in.unsigned(4)}
	switch {
	case v.number == 0:
		return v, broken("C4", "version 0")
	case v.number > 1:
		return v, broken("C5", "version %d", v.number)
	case v.required&^(sealedFeature|slicedFeature|recodedFeature) != 0:
		return v, broken("C6", "required features %#x", v.required)
	}
	return v, nil
}

// readFrames returns the frames up to the footer, and the version in that.
func readFrames(archive []byte, header version) (frames []frame, footer version, err error) {
	var f frame
	offset := uint64(headerLength)
	for f.kind != footerFrame {
		if f, err = readFrame(archive, offset); err != nil {
			return nil, footer, err
		}
		f.archive = header
		frames, offset = append(frames, f), offset+f.length
	}
	if len(f.table) != 46 || !bytes.HasSuffix(f.table, []byte(magic)) {
		return nil, footer, broken("C14", "the footer has the wrong length or no magic")
	}
	if footer, err = readVersion(f.table[28:]); err != nil {
		return nil, footer, err
	}
	if offset < uint64(len(archive)) {
		_, err := readFrame(archive, offset)
		if v, ok := errors.AsType[*Violation](err); ok && v.Rule == "C9" {
			return nil, footer, err
		}
		return nil, footer, broken("C16", "bytes follow the footer")
	}
	return frames, footer, nil
}

// The layouts have a letter for each frame: those below, y for parity, and x for any other skippable one.
var (
	letters = map[byte]string{
		segmentFrame: "s", pageFrame: "p", pageTableFrame: "t", footerFrame: "f",
		keysFrame: "K", sealedSegmentFrame: "S", sealedPageFrame: "P", sealedPageTableFrame: "T",
	}
	plainLayout  = regexp.MustCompile(`^[sxy]*[pxy]*t[xy]*f$`)
	sealedLayout = regexp.MustCompile(`^K[Sxy]*K[Pxy]*Ty*f$`)
)

// checkLayout wants the frames and the footer to be of the form that the header announces.
func checkLayout(frames []frame, header, footer version) error {
	var spelt strings.Builder
	for _, f := range frames {
		switch {
		case f.isParity():
			spelt.WriteString("y")
		case f.kind >= firstSkippable:
			spelt.WriteString("x")
		default:
			spelt.WriteString(letters[f.kind])
		}
	}
	layout, foreign, rule := plainLayout, "KSPT", "C15"
	if header.sealed() {
		layout, foreign, rule = sealedLayout, "spt", "S2"
	}
	switch {
	case header.sealed() != footer.sealed() || strings.ContainsAny(spelt.String(), foreign):
		return broken("S1", "the archive is sealed in part")
	case header.sliced() != footer.sliced() || header.recoded() != footer.recoded():
		return broken("C52", "the header and the footer differ on slices or recoding")
	case !layout.MatchString(spelt.String()):
		return broken(rule, "the frames are out of order")
	}
	return nil
}

func readFrame(archive []byte, offset uint64) (frame, error) {
	in := cursor{rest: archive[offset:]}
	head := in.take(headLength)
	if in.failed {
		return frame{}, broken("C2", "no whole head at %d", offset)
	}
	if !bytes.HasPrefix(head, []byte(marker)) || !endsWithCRC(head) {
		return frame{}, broken("C7", "wrong marker or CRC in the head at %d", offset)
	}
	fields := cursor{rest: head[len(marker):]}
	f := frame{kind: fields.u8(), offset: fields.unsigned(8)}
	tableLength, payloadLength := fields.unsigned(4), fields.unsigned(4)
	tableCRC, payloadCRC := fields.u32(), fields.u32()
	f.length = headLength + tableLength + payloadLength
	f.table, f.payload = in.take(tableLength), in.take(payloadLength)
	longestTable, longestPayload := uint64(maxTable), uint64(maxPayload)
	if f.holdsMessages() {
		longestTable, longestPayload = messageLength(maxTable), messageLength(maxPayload)
	}
	mayHavePayload := f.kind == segmentFrame || f.kind == sealedSegmentFrame || f.kind >= firstSkippable
	switch {
	case f.offset != offset:
		return f, broken("C8", "the head at %d says that it is at %d", offset, f.offset)
	case letters[f.kind] == "" && f.kind < firstSkippable:
		return f, broken("C9", "a frame of kind %d at %d", f.kind, offset)
	case tableLength > longestTable || payloadLength > longestPayload:
		return f, broken("C10", "the frame at %d is too long", offset)
	case !mayHavePayload && (payloadLength != 0 || payloadCRC != 0):
		return f, broken("C11", "the frame at %d has a payload", offset)
	case in.failed:
		return f, broken("C2", "the archive ends in the frame at %d", offset)
	case crc32.ChecksumIEEE(f.table) != tableCRC || crc32.ChecksumIEEE(f.payload) != payloadCRC:
		return f, broken("C12", "wrong CRC of the table or payload at %d", offset)
	case f.holdsMessages() && (!isMessage(f.table) || payloadLength > 0 && !isMessage(f.payload)):
		return f, broken("S3", "the frame at %d has a length that no message has", offset)
	}
	return f, nil
}

// readSegment returns a segment's records, and adds its own pieces to contents under their homes.
func readSegment(segment frame, contents map[place][]byte) ([]record, error) {
	records, err := readTable(segment)
	if err != nil {
		return nil, err
	}
	var own []record
	var size, expanded, packed uint64
	for _, r := range records {
		if r.data != ownPiece {
			continue
		}
		own = append(own, r)
		size += r.size
		expanded += r.expanded
		packed += r.packed
		if r.method != own[0].method {
			return nil, broken("C37", "two methods in the segment at %d", segment.offset)
		}
	}
	if max(size, expanded) > maxPiece {
		return nil, broken("C35", "the segment at %d holds %d bytes, expanded to %d", segment.offset, size, expanded)
	}
	if packed != uint64(len(segment.payload)) {
		return nil, broken("C38", "the pieces of the segment at %d do not fill its payload", segment.offset)
	}
	payload := cursor{rest: segment.payload}
	var decoder Decoder
	for _, r := range own {
		content, err := decoder.Decode(r.method, payload.take(r.packed), int(r.expanded))
		if err == nil && r.recoded {
			content, err = Restore(content, int(r.size))
		}
		if err != nil {
			return nil, err
		}
		if crc32.ChecksumIEEE(content) != r.crc {
			return nil, broken("C13", "wrong CRC of a piece of %q", r.name)
		}
		contents[r.home] = content
	}
	return records, nil
}
