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
	incrementFeature
)

// A version is the ten bytes of the header that follow the magic.
type version struct{ number, required, optional uint64 }

func (v version) sealed() bool { return v.required&sealedFeature != 0 }

func (v version) sliced() bool { return v.required&slicedFeature != 0 }

func (v version) recoded() bool { return v.required&recodedFeature != 0 }

func (v version) increment() bool { return v.required&incrementFeature != 0 }

type frame struct {
	archive        version // from the header
	kind           byte
	offset, length uint64
	table, payload []byte
}

type archive struct {
	header  version
	entries []Entry // its own, in the order of the segments
	id      ID      // of its snapshot; that of an increment is as it states
	baseID  ID      // of an increment
}

// readArchive checks every rule that needs no other archive.
func readArchive(b []byte, identities []age.Identity) (*archive, error) {
	header, err := readHeader(b)
	if err != nil {
		return nil, err
	}
	inOrder, footer, err := readFrames(b, header)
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
	a := &archive{header: header}
	if err := a.readContents(frames); err != nil {
		return nil, err
	}
	return a, checkParity(b, inOrder, header, footer)
}

// readContents takes the plain frames by kind, as many of each as the layout has.
func (a *archive) readContents(frames map[byte][]frame) (err error) {
	var records []record
	contents := map[place][]byte{}
	for _, segment := range frames[segmentFrame] {
		more, err := readSegment(segment, contents)
		if err != nil {
			return err
		}
		records = append(records, more...)
	}
	if a.entries, err = readEntries(records, contents); err != nil {
		return err
	}
	pageTable := cursor{rest: frames[pageTableFrame][0].table}
	if a.header.sealed() {
		if pageTable.take(16); pageTable.failed {
			return broken("S9", "the page table has no totals")
		}
	}
	if a.header.increment() {
		if a.baseID, a.id, err = readIDs(frames[baseFrame][0], &pageTable); err != nil {
			return err
		}
	} else {
		a.id = idOf(inIndexOrder(a.entries))
	}
	if err := checkIndex(frames[pageFrame], pageTable, records); err != nil {
		return err
	}
	return checkTotals(frames, a.entries)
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
	case v.required&^(sealedFeature|slicedFeature|recodedFeature|incrementFeature) != 0:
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
		baseFrame: "b", sealedBaseFrame: "B",
	}
	plainLayout  = regexp.MustCompile(`^b?[sxy]*[pxy]*t[xy]*f$`)
	sealedLayout = regexp.MustCompile(`^KB?[Sxy]*K[Pxy]*Ty*f$`)
	baseInPlace  = regexp.MustCompile(`^(b|KB)[^bB]*$`)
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
	layout, foreign, rule := plainLayout, "KBSPT", "C15"
	if header.sealed() {
		layout, foreign, rule = sealedLayout, "bspt", "S2"
	}
	switch {
	case header.sealed() != footer.sealed() || strings.ContainsAny(spelt.String(), foreign):
		return broken("S1", "the archive is sealed in part")
	case header.sliced() != footer.sliced() || header.recoded() != footer.recoded():
		return broken("C52", "the header and the footer differ on slices or recoding")
	case header.increment() != footer.increment(),
		header.increment() && !baseInPlace.MatchString(spelt.String()),
		!header.increment() && strings.ContainsAny(spelt.String(), "bB"):
		return broken("I1", "the header, the footer and the frames do not agree on a base")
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
