package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strconv"
	"time"
)

// A race runs in a process of its own, since kernels are chosen at start-up
// and by build tags. Its arguments are this one, a tree, a piece size, a
// number of rounds and the coders' names. It prints a score for each as JSON.
const raceArgument = "race"

// batchSize is how much one coder does before the next takes its turn. Short
// turns give all of them the same share of a machine's moods.
const batchSize = 4 << 20

// A score sums over a whole tree. Speeds are original bytes per second.
type score struct{ Packed, Encode, Decode float64 }

func raceMain(args []string) error {
	if len(args) < 4 {
		return fmt.Errorf("usage: %s TREE PIECE-SIZE ROUNDS CODER [CODER...]", raceArgument)
	}
	pieceSize, _ := strconv.Atoi(args[1])
	rounds, _ := strconv.Atoi(args[2])
	if pieceSize < 1 || rounds < 1 {
		return fmt.Errorf("%q and %q must be positive numbers", args[1], args[2])
	}
	var field []coder
	for _, name := range args[3:] {
		if coders[name] == nil {
			return fmt.Errorf("there is no coder %q", name)
		}
		c, err := coders[name]()
		if err != nil {
			return err
		}
		field = append(field, c)
	}
	data, err := concatenate(args[0])
	if err != nil {
		return err
	}
	scores, err := race(field, data, pieceSize, rounds)
	if err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(scores)
}

// race gives each coder, for each batch, the median of its rounds.
func race(field []coder, data []byte, pieceSize, rounds int) ([]score, error) {
	track := newTrack(pieceSize)
	packed := make([]int, len(field))
	encodeTime, decodeTime := make([]float64, len(field)), make([]float64, len(field))
	for batch := range slices.Chunk(data, batchSize) {
		encodes, decodes := make([][]float64, len(field)), make([][]float64, len(field))
		for round := range rounds {
			for turn := range field {
				i := (turn + round) % len(field)
				lap, err := track.run(field[i], batch)
				if err != nil {
					return nil, err
				}
				encodes[i], decodes[i] = append(encodes[i], lap.encode), append(decodes[i], lap.decode)
				if round == 0 {
					packed[i] += lap.packed
				}
			}
		}
		for i := range field {
			encodeTime[i] += median(encodes[i])
			decodeTime[i] += median(decodes[i])
		}
	}
	scores := make([]score, len(field))
	for i := range scores {
		scores[i] = score{float64(packed[i]), float64(len(data)) / encodeTime[i], float64(len(data)) / decodeTime[i]}
	}
	return scores, nil
}

// A track holds the buffers that all coders share.
type track struct {
	pieceSize int
	slots     [][]byte // room for each piece's coded form
	coded     [][]byte
	decoded   []byte
}

type lap struct {
	packed         int
	encode, decode float64 // seconds
}

func newTrack(pieceSize int) *track {
	// Some decoders are faster with slack after their output.
	t := &track{pieceSize: pieceSize, decoded: make([]byte, batchSize+1024)}
	for range (batchSize + pieceSize - 1) / pieceSize {
		t.slots = append(t.slots, make([]byte, 0, 2*pieceSize+1024))
	}
	t.coded = make([][]byte, len(t.slots))
	return t
}

// run codes a batch both ways and checks what comes back.
func (t *track) run(c coder, batch []byte) (l lap, err error) {
	pieces := slices.Collect(slices.Chunk(batch, t.pieceSize))
	copy(t.decoded, batch) // so that the first coder doesn't fetch it for the rest
	start := time.Now()
	for i, piece := range pieces {
		t.coded[i], err = c.encode(t.slots[i], piece)
		if err != nil {
			return l, err
		}
		l.packed += len(t.coded[i])
	}
	l.encode = time.Since(start).Seconds()

	clear(t.decoded)
	start = time.Now()
	for i, piece := range pieces {
		if err := c.decode(t.decoded[i*t.pieceSize:][:len(piece)], t.coded[i]); err != nil {
			return l, err
		}
	}
	l.decode = time.Since(start).Seconds()
	if !bytes.Equal(t.decoded[:len(batch)], batch) {
		return l, fmt.Errorf("a batch of %d bytes came back changed", len(batch))
	}
	return l, nil
}
