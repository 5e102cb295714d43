package format

// Features is what an archive uses beyond the plain format. The header and the
// footer both state it.
type Features struct {
	Required uint32 // a reader must know each of these
	Optional uint32 // a reader may ignore these
}

// Sealed is the required feature of an encrypted archive; see spec/sealing.md.
const Sealed = 1 << 0

// Sliced is the required feature of an archive that may have slices and short pieces.
const Sliced = 1 << 1

// Recoded is the required feature of an archive whose pieces may be recoded; see spec/recoding.md.
const Recoded = 1 << 2

const (
	knownRequired = Sealed | Sliced | Recoded | Increment

	featuresSize = 2 + 4 + 4 // with the version
)

// Append appends the version and the features, as the header has them.
func (f Features) Append(dst []byte) []byte {
	return le.AppendUint32(le.AppendUint32(le.AppendUint16(dst, Version), f.Required), f.Optional)
}

func parseFeatures(b []byte) (Features, error) {
	version, f := le.Uint16(b), Features{Required: le.Uint32(b[2:]), Optional: le.Uint32(b[6:])}
	switch {
	case version == 0:
		return Features{}, damaged(4, "the format version is 0")
	case version > Version:
		return Features{}, broken(ErrNewerFormat, 5, "the archive has format %d, and this program reads format %d", version, Version)
	case f.Required&^knownRequired != 0:
		return Features{}, broken(ErrNewerFormat, 6, "the archive uses the unknown features %#x", f.Required&^knownRequired)
	}
	return f, nil
}
