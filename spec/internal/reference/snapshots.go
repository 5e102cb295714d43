package reference

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"filippo.io/age"
)

// A Snapshot is the tree that an archive stands for.
type Snapshot struct {
	// Entries are in the order of the index. Where the file of a link group has left it, the first member is given as the file.
	Entries []Entry
	ID      ID
}

// Read checks every rule, and returns an archive's snapshot. If the archive is an increment, its bases are looked for among
// the candidates. The identities are for sealed archives.
func Read(newest []byte, candidates [][]byte, identities ...age.Identity) (Snapshot, error) {
	top, err := readArchive(newest, identities)
	if err != nil {
		return Snapshot{}, err
	}
	var others []*archive
	for _, candidate := range candidates {
		if a, err := readArchive(candidate, identities); err == nil && a.header.sealed() == top.header.sealed() { // I14
			others = append(others, a)
		}
	}
	chain := findChain(top, others)
	if chain == nil {
		return Snapshot{}, broken("I11", "no chain of valid archives, all sealed or all plain, leads to a flat one")
	}
	if len(chain)-1 > 4096 {
		return Snapshot{}, broken("I13", "a chain of %d increments", len(chain)-1)
	}
	var entries []Entry
	for _, a := range slices.Backward(chain) {
		if entries, err = a.snapshotOver(entries); err != nil {
			return Snapshot{}, err
		}
		if id := idOf(entries); id != a.id {
			return Snapshot{}, &Violation{Rule: "I12", Detail: "an increment states another ID than its own", ID: id}
		}
	}
	return Snapshot{entries, top.id}, nil
}

// findChain returns a shortest chain from top to a flat archive, or nil. It goes by the IDs that increments state.
func findChain(top *archive, candidates []*archive) []*archive {
	unused := map[ID][]*archive{}
	for _, a := range candidates {
		unused[a.id] = append(unused[a.id], a)
	}
	for chains := [][]*archive{{top}}; len(chains) > 0; chains = chains[1:] {
		oldest := chains[0][len(chains[0])-1]
		if !oldest.header.increment() {
			return chains[0]
		}
		for _, base := range unused[oldest.baseID] {
			chains = append(chains, append(slices.Clip(chains[0]), base))
		}
		delete(unused, oldest.baseID)
	}
	return nil
}

// snapshotOver takes the snapshot of the archive's base, which for a flat archive is empty.
func (a *archive) snapshotOver(base []Entry) (snapshot []Entry, err error) {
	own, inBase := byName(a.entries), byName(base)
	for _, e := range base {
		hidden := slices.ContainsFunc(namesAbove(e.Name), func(name string) bool {
			above, ok := own[name]
			return ok && (above.gone || above.Kind != Directory)
		})
		if _, replaced := own[e.Name]; !replaced && !hidden {
			snapshot = append(snapshot, e)
		}
	}

	// A file comes before its links in the segments.
	contents := map[*linkGroup]Content{}
	for _, e := range a.entries {
		if e.fromBase != nil {
			source, ok := inBase[cmp.Or(e.fromBase.source, e.Name)]
			if !ok || source.group == nil {
				return nil, broken("I7", "the source of %q is no file in the base", e.Name)
			}
			if contents[e.group], err = e.fromBase.derive(e.Content, source.Content); err != nil {
				return nil, err
			}
		}
		if derived, ok := contents[e.group]; ok {
			e.Content = derived
		}
		if !e.gone {
			snapshot = append(snapshot, e)
		}
	}
	if name, found := findBelowNonDirectory(snapshot); found {
		return nil, broken("I8", "%q lies below something that is not a directory", name)
	}
	snapshot = inIndexOrder(snapshot)
	chooseFiles(snapshot)
	return snapshot, nil
}

func inIndexOrder(entries []Entry) []Entry {
	return slices.SortedFunc(slices.Values(entries), func(a, b Entry) int { return compareNames(a.Name, b.Name) })
}

// chooseFiles gives each link group one member of kind File, which the others have as their target.
func chooseFiles(snapshot []Entry) {
	files := map[*linkGroup]string{}
	for _, e := range snapshot {
		if e.group != nil && (files[e.group] == "" || e.Name == e.group.file) {
			files[e.group] = e.Name
		}
	}
	for i, e := range snapshot {
		if file, ok := files[e.group]; ok && file == e.Name {
			snapshot[i].Kind, snapshot[i].Target = File, ""
		} else if ok {
			snapshot[i].Kind, snapshot[i].Target = HardLink, file
		}
	}
}

// idOf takes a snapshot in the order of the index.
func idOf(snapshot []Entry) ID {
	var b []byte
	firstMembers := map[*linkGroup]string{}
	for _, e := range snapshot {
		kind := e.Kind
		if kind == HardLink {
			kind = File
		}
		b = append(appendCounted(b, e.Name), byte(kind))
		b = binary.AppendUvarint(b, uint64(e.Mode))
		b = little.AppendUint64(b, uint64(e.Seconds))
		b = binary.AppendUvarint(b, uint64(e.Nanoseconds))
		b = appendCounted(b, e.withoutField13)
		switch kind {
		case File:
			b = little.AppendUint32(binary.AppendUvarint(b, e.Size), e.CRC)
			b = appendCounted(b, firstMembers[e.group])
			firstMembers[e.group] = cmp.Or(firstMembers[e.group], e.Name)
		case Symlink:
			b = appendCounted(b, e.Target)
		case Special:
			b = append(b, byte(e.SpecialType))
			b = binary.AppendUvarint(binary.AppendUvarint(b, uint64(e.Major)), uint64(e.Minor))
		}
	}
	return sha256.Sum256(b)
}

func appendCounted(b []byte, s string) []byte {
	return append(binary.AppendUvarint(b, uint64(len(s))), s...)
}
