package frame

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/huffar/huffar/archive/internal/hfr/frame/parity"
	"github.com/huffar/huffar/archive/internal/hfr/frame/seal"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/format"
)

var (
	errTampered  = errors.New("tampered with")
	errMixed     = seal.Broken(1, "the archive is marked as encrypted in one place and as plain in another")
	errKeysOrder = seal.Broken(2, "a keys frame is missing, or a frame is out of order")
)

// tampered returns the fault of a part that passes its CRC but not its
// authentication, which no accident causes.
func tampered(rule int, part string) error {
	return fmt.Errorf("%w: %s has been %w: it passes its checksum but fails authentication (rule S%d)", format.ErrDamaged, part, errTampered, rule)
}

// unlocked is what an authentic keys frame gives.
type unlocked struct {
	key       *seal.Key
	slots     keys.Slots
	authentic []byte // the version and features, laid out as in the header
}

// unlock authenticates a keys frame. The first that passes gives the key for the
// whole archive, so that parts of two archives are never read as one.
func (r *Reader) unlock(f *Frame) error {
	slots, err := seal.ParseSlots(f.table)
	if err != nil {
		return err
	}
	key := r.key
	if key == nil {
		key, err = seal.Unlock(r.keys, slots, r.job.Memory())
	}
	if err != nil {
		return err
	}
	features, ok := key.OpenCheck(f.table, f.head.Offset)
	switch {
	case !ok:
		return tampered(7, "a keys frame")
	case r.key == nil:
		r.unlocked = unlocked{key, slots, features}
	case !bytes.Equal(features, r.authentic):
		return seal.Broken(7, "the keys frames state different features")
	}
	return nil
}

// checkFeatures compares the features in the header or the footer with the authenticated ones.
func (r *Reader) checkFeatures(features format.Features, where string) error {
	if r.key == nil || bytes.Equal(features.Append(nil), r.authentic) {
		return nil
	}
	return tampered(7, where)
}

// unlockByFooter gets the key from the second keys frame, or else from the first.
// If only the first works, fault describes what is wrong with the second.
func (r *Reader) unlockByFooter(second format.Span, limit int64) (fault, err error) {
	fault = job.ErrorAt(limit, ErrFooter)
	if second.Within(limit) {
		fault = r.unlockAt(second)
	}
	wrongKey := errors.Is(fault, keys.ErrKey)
	if fault == nil || !job.IsDamage(fault) && !wrongKey || wrongKey && !r.keys.HasSecrets() {
		return nil, fault
	}

	head, err := r.firstHead()
	if err == nil {
		err = r.unlockAt(head.Span())
	}
	switch {
	case err != nil && wrongKey && job.IsDamage(err):
		return nil, fault
	case err != nil:
		return nil, err
	case wrongKey:
		return job.ErrorAt(second.Offset, tampered(7, "a keys frame")), nil
	}
	return fault, nil
}

func (r *Reader) firstHead() (format.Head, error) {
	region, err := r.Fetch(int64(format.HeaderSize), make([]byte, format.HeadSize))
	if err != nil {
		return format.Head{}, err
	}
	head, err := format.ParseHead(region.stored, region.offset)
	return head, job.ErrorAt(region.offset, err)
}

func (r *Reader) unlockAt(span format.Span) error {
	f, err := r.read(span, format.KeysFrame)
	if err != nil {
		return err
	}
	return errorAt(span.Offset, r.unlock(f))
}

// errorAt is job.ErrorAt, except that an error about the key gets no offset.
func errorAt(offset int64, err error) error {
	if errors.Is(err, keys.ErrKey) {
		return err
	}
	return job.ErrorAt(offset, err)
}

// keysSpan returns the second keys frame's span, which a sealed footer stores instead of the totals.
func keysSpan(footer format.Footer) format.Span {
	return format.Span{Offset: footer.Entries, Length: footer.Size}
}

// totalsSize is the length of the totals, which precede the rows of a sealed page table.
const totalsSize = 8 + 8

var le = binary.LittleEndian

// openTable replaces the table of a frame that is sealed by its plaintext.
func (r *Reader) openTable(f *Frame) error {
	if !f.head.Kind.Sealed() {
		return nil
	}
	table, ok := r.key.Open(f.table, seal.Context(f.head.Kind, f.head.Offset, seal.Table))
	if !ok {
		return tampered(8, "a frame's table")
	}
	f.table = table
	if f.Kind() != format.PageTableFrame {
		return nil
	}
	if len(table) < totalsSize {
		return seal.Broken(9, "the page table lacks the totals")
	}
	f.totals = &format.Totals{Entries: int64(le.Uint64(table)), Size: int64(le.Uint64(table[8:]))}
	f.table = table[totalsSize:]
	return nil
}

// Unauthentic is the fault of a sealed payload that has chunks which fail
// authentication. The payload has zeros in their place.
type Unauthentic struct {
	Ranges []seal.Range
	fault  error
}

func (u *Unauthentic) Error() string { return u.fault.Error() }
func (u *Unauthentic) Unwrap() error { return u.fault }

// openPayload opens, in place, the payload of the segment at offset, whose
// plaintext has this length. It adds to the fault that its CRC gave.
func (r *Reader) openPayload(offset int64, stored []byte, length int, fault error) ([]byte, error) {
	payload, failed := r.key.Salvage(stored, length, seal.Context(format.SealedSegmentFrame, offset, seal.Payload))
	if len(failed) > 0 {
		fault = &Unauthentic{failed, cmp.Or(fault, tampered(8, "a frame's packed data"))}
	}
	return payload, fault
}

// Protection is what has to carry over when an archive is rewritten.
type Protection struct {
	keys.Access
	Parity int // in percent
}

// ReadingMemory estimates what opening and checking the protection takes, for an archive of this length.
func (p Protection) ReadingMemory(length int64) (bytes int64) {
	if p.Parity > 0 {
		bytes += parity.WriterMemory(p.Parity, length)
	}
	if p.Passphrase {
		bytes += keys.PassphraseMemory
	}
	return bytes
}

// Protection may be called after ReadEnds, or before a stream is scanned.
func (r *Reader) Protection() Protection {
	p := Protection{r.slots.Access(), parity.Share(r.features)}
	if r.key != nil || r.in.hasEnds {
		return p
	}
	// What the archive's start says is not yet authentic. But if it is untrue, the scan will fail.
	start, _ := r.src.Peek(format.HeaderSize + format.HeadSize)
	features, err := format.ParseHeader(start)
	p.Parity = parity.Share(features)
	if err == nil && !isSealed(features) {
		return p
	}
	if slots, ok := r.peekSlots(start); ok {
		p.Access = slots.Access()
		// The passphrase is checked before a writer uses it. The scan reports a failure.
		_, _ = seal.Unlock(r.keys, slots, r.job.Memory())
	} else {
		p.Access = r.keys.Guess() // rather than take it for plain
	}
	return p
}

func (r *Reader) peekSlots(start []byte) (keys.Slots, bool) {
	head, err := format.ParseHead(start[min(len(start), format.HeaderSize):], int64(format.HeaderSize))
	if err != nil || head.Kind != format.KeysFrame {
		return keys.Slots{}, false
	}
	front, _ := r.src.Peek(len(start) + head.TableLength)
	table := front[min(len(front), len(start)):]
	slots, err := seal.ParseSlots(table)
	return slots, err == nil && head.CheckTable(table) == nil
}
