package change

import (
	"slices"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// likelyLevel estimates the level of an input whose settings state none, so that its lz
// data does not grow when it is repacked. Higher levels make longer segments. If that
// leaves several levels, a sample is packed at each.
func (in *input) likelyLevel(j *job.Job) int {
	var longest, total int64
	var sample []*format.Record
	for _, t := range in.Segments {
		own := slices.DeleteFunc(slices.Clone(in.Records[t.First:t.End]), func(r *format.Record) bool {
			return r.Data != format.Own || r.Expanded > 0 || r.Method != uint8(codec.LZ)
		})
		longest = max(longest, ownSize(own))
		total += ownSize(own)
		if sample == nil {
			sample = sampleOf(own)
		}
	}
	levels := possibleLevels(longest, total)
	if len(levels) == 1 || sample == nil {
		return levels[0]
	}

	var data []byte
	pieces := make([]codec.Piece, len(sample))
	stored := 0
	decoder := in.archive.Decode(sample)
	for i, r := range sample {
		piece, _ := decoder.Next() // damage is met again when the archive is copied
		data = append(data, piece...)
		pieces[i].Size = len(piece)
		stored += int(r.Packed)
	}
	decoder.Close()
	for _, level := range levels[:len(levels)-1] {
		packed, err := codec.Hooks{}.CompressPieces(j.Context(), nil, data, pieces, codec.LZ, level, true)
		if err != nil || len(packed) <= stored+stored/100 {
			return level
		}
	}
	return levels[len(levels)-1]
}

// possibleLevels returns, in rising order, those that may have packed total bytes
// into segments of up to longest. There is at least one.
func possibleLevels(longest, total int64) []int {
	segmentSize := func(level int) int64 { return int64(codec.SegmentSize(codec.LZ, level)) }
	levels := []int{3, 5, 6, 7, 9}
	for len(levels) > 1 && segmentSize(levels[0]) < longest {
		levels = levels[1:]
	}
	// A level with longer segments would have made one, if there was enough data.
	enough := segmentSize(levels[0])
	return slices.DeleteFunc(levels, func(level int) bool { return segmentSize(level) > enough && total > segmentSize(level) })
}

// sampleOf returns some leading pieces of a segment, or nil if they are too short or hardly compress.
func sampleOf(own []*format.Record) []*format.Record {
	const least, enough, most = 16 << 10, 512 << 10, 4 << 20
	var size, packed int64
	n := 0
	for ; n < len(own) && size < enough && size+own[n].Size <= most; n++ {
		size += own[n].Size
		packed += int64(own[n].Packed)
	}
	if size < least || packed > size-size/8 {
		return nil
	}
	return own[:n]
}
