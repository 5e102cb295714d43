package dense

import (
	"slices"

	"github.com/huffar/huffar/codec/internal/dense/bwt"
	"github.com/huffar/huffar/codec/internal/dense/contextlz"
)

// part is a stretch of a unit, with the coder that it has for now.
type part struct {
	contextlz.Part
	coder coder

	// A block of bwt or stride covers several parts. The first has its body.
	body []byte

	// What the survey has found.
	repeats      repeats
	plainBits    int  // under one Huffman code
	controlBytes int  // those below the tab, which text lacks
	settled      bool // it is not to be drafted

	// On the first part of a block of stride: the survey's trial, whose body may be nil.
	strideTried bool
	strideBody  []byte
}

// unit is as much of a piece as one block of bwt may hold.
type unit struct {
	parts    []part
	pieceEnd int
	isCopied bool // a later unit repeats some of it, or may match its words
	sorting  prospect
}

// prospect is what the survey expects of a coder.
type prospect uint8

const (
	unknown prospect = iota
	certain
	hopeless
)

func (u *unit) start() int { return u.parts[0].Start }
func (u *unit) end() int   { return u.parts[len(u.parts)-1].End }

// partAt returns the part that holds a position of the window.
func (u *unit) partAt(position int) *part { return &u.parts[(position-u.start())/contextlz.MaxPart] }

func cutUnits(sizes []int) (units []unit) {
	origin := 0
	for _, size := range sizes {
		parts := make([]part, (size-1)/contextlz.MaxPart+1)
		for i := range parts {
			start := origin + i*contextlz.MaxPart
			parts[i].Part = contextlz.Part{Origin: origin, Start: start, End: min(start+contextlz.MaxPart, origin+size)}
		}
		origin += size
		shares := (size-1)/bwt.MaxSize + 1
		for share := range slices.Chunk(parts, (len(parts)-1)/shares+1) {
			units = append(units, unit{parts: share, pieceEnd: origin})
		}
	}
	return units
}

// ladderBytes counts the bytes that are to be entered in the ladder.
func ladderBytes(units []unit) (bytes int) {
	for i := range units {
		for k := range units[i].parts {
			if p := &units[i].parts[k]; units[i].needsLadder(p) {
				bytes += p.End - p.Start
			}
		}
	}
	return bytes
}

// needsLadder reports whether a part is to be drafted, or later parts may match it.
func (u *unit) needsLadder(p *part) bool {
	if u.sorting == certain {
		return u.isCopied
	}
	return !p.settled || p.repeats.copied
}

// lzParts lists the parts that contextlz has.
func lzParts(units []unit) (parts []*contextlz.Part) {
	for _, u := range units {
		for i := range u.parts {
			if p := &u.parts[i]; p.coder == matches {
				parts = append(parts, &p.Part)
			}
		}
	}
	return parts
}
