package spec

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"filippo.io/age"

	"github.com/huffar/huffar/spec/internal/reference"
)

func (v *vectors) addSealed() {
	public := publicSlot(archiveKey, "")
	others := func(n int) []byte { return publicSlot(archiveKey, strings.Repeat("-> other\n\n", n)) }
	skippable := frame{kind: 200, table: []byte("plain")}
	a := file("a", "hello\n")

	v.valid("sealed for a public key", sealed, twoFiles())
	v.valid("sealed for a passphrase", sealedWith(passphraseSlot("2"), nil), oneFile())
	v.valid("sealed for both", sealedWith(passphraseSlot("2"), public), oneFile())
	v.valid("sealed with most stanzas", sealedWith(nil, others(255)), oneFile())
	v.valid("sealed with no entries", sealed)
	v.valid("sealed with slices and skippable frames", sealed, sliced, segment(a), segment(sliceOf("b", a, 1, 3), copyOf("c", a)), pagesOf(2),
		before(segmentFrame, skippable), before(pageFrame, skippable), before(pageTableFrame, skippable))
	v.valid("sealed with an empty last chunk", sealed, segment(file("a", string(scatter(16384, "ab")))))
	v.valid("sealed with padding", sealed, similarDirectories(), packColumns)

	invalid := func(rule, name string, options ...option) *vector {
		return v.invalid(rule, name, append([]option{sealed, oneFile()}, options...)...)
	}
	flip := func(kind byte, at int) option {
		return onTable(kind, func(t []byte) []byte { t[(at+len(t))%len(t)] ^= 1; return t })
	}
	onPayload := func(edit func([]byte) []byte) option {
		return onFrame(sealedSegmentFrame, func(f *frame) { f.payload = edit(f.payload) })
	}
	// The bytes of a context: 4 is the kind, 5 the lowest of the offset, and 13 tells a payload from a table.
	onContext := func(kind byte, edit func([]byte)) option {
		return func(d *draft) {
			d.sealing.editContext = func(context []byte) {
				if context[4] == kind {
					edit(context)
				}
			}
		}
	}
	onKeys := func(which int, edit func(*frame)) option {
		seen := 0
		return onFrame(keysFrame, func(f *frame) {
			if seen == which {
				edit(f)
			}
			seen++
		})
	}
	invalid("C11", "payload in a keys frame", onFrame(keysFrame, func(f *frame) { f.payload = []byte{0} }))
	invalid("C18", "no padding when sealed", similarDirectories(), packColumns, noPadding)
	invalid("C47", "when sealed", onIndex(func([]*record) []*record { return nil }))
	invalid("S1", "plain footer", footer(version{number: 1}))
	v.invalid("S1", "sealed footer", oneFile(), footer(version{1, sealedFeature, 0}))
	v.invalid("S1", "keys in a plain archive", oneFile(), before(pageFrame, frame{kind: keysFrame}))
	invalid("S1", "plain page table", before(pageTableFrame, frame{kind: pageTableFrame}))
	invalid("S2", "skippable frame first", before(keysFrame, skippable))
	invalid("S2", "skippable frame before the footer", before(footerFrame, skippable))
	invalid("S2", "kind 128 without parity", before(footerFrame, frame{kind: 128}))
	invalid("S2", "no second keys frame", onKeys(1, func(f *frame) { f.kind = 200 }))
	invalid("S3", "short table", onTable(sealedPageFrame, func(t []byte) []byte { return t[:71] }))
	invalid("S3", "short payload", onPayload(func(p []byte) []byte { return p[:56] }))
	invalid("S4", "no slots", sealedWith(nil, nil))
	invalid("S4", "extra byte", onTable(keysFrame, func(t []byte) []byte { return append(t, 0) }))
	invalid("S4", "misspelt count", func(d *draft) { d.sealing.slots = slices.Concat([]byte{0x80, 0}, counted(public)) })
	invalid("S4", "public key in the passphrase slot", sealedWith(public, public))
	invalid("S4", "passphrase in the public key slot", sealedWith(nil, passphraseSlot("2")))
	invalid("S4", "two passphrases", sealedWith(ageFile(scryptStanza("2")+scryptStanza("2"), archiveKey), public))
	invalid("S4", "cost of three digits", sealedWith(passphraseSlot("002"), public))
	invalid("S4", "passphrase in an unended line", sealedWith(passphraseSlot("2"), []byte("-> other\n-> scrypt ")))
	invalid("S4", "no stanza", sealedWith(passphraseSlot("2"), ageFile("", archiveKey)))
	invalid("S5", "cost", sealedWith(passphraseSlot("21"), public))
	invalid("S5", "stanzas", sealedWith(nil, others(256)))
	invalid("S6", "short key", sealedWith(nil, publicSlot(archiveKey[:31], "")))
	invalid("S6", "long key", sealedWith(nil, publicSlot(slices.Concat(archiveKey, []byte{0}), "")))
	invalid("S6", "no salt", sealedWith(ageFile("-> scrypt  2\n\n", archiveKey), nil))
	invalid("S6", "cut off", sealedWith(nil, public[:len(public)-1]))
	invalid("S6", "wrong MAC", sealedWith(nil, bytes.Replace(others(1), []byte("other"), []byte("OTHER"), 1)))
	invalid("S7", "other key", sealedWith(nil, publicSlot(make([]byte, 32), "")))
	invalid("S7", "first check", onKeys(0, func(f *frame) { f.table[len(f.table)-1] ^= 1 }))
	invalid("S7", "second check", onKeys(1, func(f *frame) { f.table[len(f.table)-1] ^= 1 }))
	invalid("S7", "other slots", onContext(keysFrame, func(c []byte) { c[len(c)-1] ^= 1 }))
	invalid("S7", "other footer", footer(version{1, sealedFeature, 2}))
	invalid("S7", "other header", onArchive(func(b []byte) []byte { b[14] = 2; copy(b, withCRC(b[:18:18])); return b }))
	invalid("S8", "salt", flip(sealedSegmentFrame, 0))
	invalid("S8", "commitment", flip(sealedPageFrame, 24))
	invalid("S8", "tag", flip(sealedPageTableFrame, -1))
	invalid("S8", "tag of a payload", onPayload(func(p []byte) []byte { p[len(p)-1] ^= 1; return p }))
	invalid("S8", "other kind", onContext(sealedPageFrame, func(c []byte) { c[4] = sealedSegmentFrame }))
	invalid("S8", "other offset", onContext(sealedSegmentFrame, func(c []byte) { c[5]++ }))
	invalid("S8", "payload sealed as a table", onContext(sealedSegmentFrame, func(c []byte) { c[13] = 0 }))
	invalid("S8", "empty payload", segment(empty("b")), func(d *draft) { d.sealing.emptyPayload = true })
	v.invalid("S9", "short page table", sealed, onTable(pageTableFrame, func(t []byte) []byte { return t[:15] }))
	invalid("S9", "entries", flip(pageTableFrame, 0))
	invalid("S9", "total", flip(pageTableFrame, 8))
	invalid("S9", "offset of the page table", flip(footerFrame, 0))
	invalid("S9", "offset of the keys", flip(footerFrame, 12))
	invalid("S9", "length of the keys", flip(footerFrame, 20))
	invalid("S9", "first keys frame", onTable(footerFrame, func(t []byte) []byte { little.PutUint64(t[12:], headerLength); return t }))
}

func TestBothReadersTellAWrongKeyFromDamage(t *testing.T) {
	stranger := must(age.GenerateX25519Identity())
	var slot bytes.Buffer
	w := must(age.Encrypt(&slot, stranger.Recipient()))
	must(w.Write(archiveKey))
	check(t, w.Close())
	b := newDraft(sealedWith(nil, slot.Bytes()), oneFile()).write()

	if _, violation := readByReference(b); violation == nil || reference.ClassOf(violation.Rule) != reference.WrongKey {
		t.Errorf("the reference reader finds %v, want a wrong key", violation)
	}
	checkRejected(t, b, reference.WrongKey)
	_, err := reference.Read(b, nil, stranger)
	check(t, err)
}
