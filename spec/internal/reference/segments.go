package reference

import "hash/crc32"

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
