package dense

import (
	"fmt"

	"github.com/huffar/huffar/codec/internal/dense/entropy"
)

// Layout describes one block.
type Layout struct {
	Size, Packed, Matches int
	Coder, Choices        string
	Filter                string                // of the first stretch that it shares bytes with
	Sets                  []entropy.Description // none if an earlier block of the piece has shown them
}

// Describe is Decode, and lists the piece's blocks.
func (d *Decoder) Describe(start, size int, src []byte) ([]Layout, error) {
	apart := d.apart.Get()
	defer d.apart.Put(apart)
	var layouts []Layout
	counted, filters := 0, len(d.filters)
	shown := map[int]bool{} // by slot
	err := d.decode(start, start+size, src, func(b apartBlock, bit uint) error {
		l := Layout{Size: b.end - b.start, Packed: int(bit+7)/8 - counted, Coder: coderNames[b.coder]}
		counted += l.Packed
		for filters < len(d.filters) && d.filters[filters].end <= b.start {
			filters++
		}
		if filters < len(d.filters) && d.filters[filters].start < b.end {
			l.Filter = d.filters[filters].kind.String()
		}
		var err error
		switch b.coder {
		case stored:
		case matches:
			d.describeMatches(&l, shown)
		default:
			err = apart.describe(&l, b, d.window[b.start:b.end])
		}
		layouts = append(layouts, l)
		return err
	})
	return layouts, err
}

func (d *Decoder) describeMatches(l *Layout, shown map[int]bool) {
	b := d.lz.LastBlock()
	l.Matches, l.Choices = b.Matches, fmt.Sprintf("model %d", b.Slot)
	switch {
	case b.Defines:
	case shown[b.Slot]:
		l.Choices += " again"
		return
	default:
		l.Choices += ", borrowed from an earlier piece"
	}
	l.Sets, shown[b.Slot] = d.lz.DescribeModel(), true
}

func (a *apartDecoder) describe(l *Layout, b apartBlock, dst []byte) error {
	if err := a.decode(b.coder, dst, b.body); err != nil {
		return err
	}
	l.Sets = make([]entropy.Description, 1)
	if b.coder == sorted {
		l.Sets[0] = a.bwt.Describe()
	} else {
		l.Choices, l.Sets[0] = a.stride.Describe()
	}
	return nil
}
