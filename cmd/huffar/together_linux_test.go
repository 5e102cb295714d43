package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"filippo.io/age"
)

// combination is one draw of the features that can meet in an archive's life.
type combination struct {
	method            string
	dedup             bool
	encrypted, parity bool
	threads           int
	source            string
}

// drawCombinations gives each method and each source its turn, and draws the rest.
func drawCombinations(seed uint64) (drawn []combination) {
	random := rand.New(rand.NewPCG(seed, 0))
	sources := []string{"file", "pipe", "address"}
	for i, method := range []string{"lz", "dense", "huffman", "deflate", "store", "lz", "dense", "lz"} {
		drawn = append(drawn, combination{
			method: method, dedup: random.IntN(2) == 0, encrypted: random.IntN(2) == 0, parity: random.IntN(3) > 0,
			threads: 1 + random.IntN(4), source: sources[i%len(sources)],
		})
	}
	return drawn
}

func TestFeaturesWorkTogether(t *testing.T) {
	for _, c := range drawCombinations(1) {
		t.Run(fmt.Sprintf("%+v", c), func(t *testing.T) { c.live(newMountSandbox(t)) })
	}
}

// live packs, updates, damages, repairs, mounts, extracts and compares.
func (c combination) live(s *sandbox) {
	read := []string{"-j", fmt.Sprint(c.threads)}
	var write []string
	if c.encrypted {
		identity, err := age.GenerateX25519Identity()
		s.check(err)
		s.write("key", identity.String())
		read, write = append(read, "-i", "key"), []string{"-r", identity.Recipient().String()}
	}
	options := []string{"-m", c.method, "-j", fmt.Sprint(c.threads)}
	if c.dedup {
		options = append(options, "--dedup")
	}
	if c.parity {
		options = append(options, "--parity", "5")
	}

	shared := noise(1, 90_000)
	s.write("d/first", prose(2, 20_000)+shared)
	s.write("d/sub/second", "moved"+shared+strings.Repeat("\x00", 200_000))
	s.write("d/same", s.read("d/first"))
	s.write("d/changing", prose(3, 5000))
	s.check(os.Link(s.path("d/sub/second"), s.path("d/tied")))
	s.check(os.Symlink("first", s.path("d/link")))
	s.run(slices.Concat([]string{"pack", "-o", "a.hfr", "d"}, options, write)...)

	s.check(os.Remove(s.path("d/first"))) // the others lose their source
	s.write("d/changing", prose(4, 6000))
	s.write("d/new", shared[1000:])
	s.run(slices.Concat([]string{"update", "--delete", "a.hfr", "d"}, read, write)...)

	whole := s.read("a.hfr")
	s.flip(len(whole) / 3)
	if c.parity {
		c.reading(s, "extract", slices.Concat(read, []string{"-C", "healed"})).exits(0).says("parity")
		s.wantSameTrees("d", "healed/d")
		s.run("repair", "a.hfr")
		if s.read("a.hfr") != whole {
			s.Fatal("the repaired archive differs")
		}
	} else {
		c.reading(s, "verify", read).exits(exitDamaged)
		s.command("repair", "a.hfr").exits(exitDamaged)
		s.write("a.hfr", whole)
	}

	c.reading(s, "verify", read).exits(0)
	mount := c.reading(s, "mount", slices.Concat(read, []string{"mnt"})).mounts()
	s.wantSameTrees("d", "mnt/d")
	mount.unmounts(0)
	c.reading(s, "extract", slices.Concat(read, []string{"-C", "out"})).exits(0)
	s.wantSameTrees("d", "out/d")
}

// reading returns a command that reads a.hfr, as it is now, from the combination's source.
func (c combination) reading(s *sandbox, command string, args []string) *process {
	switch c.source {
	case "pipe":
		p := s.command(append([]string{command, "-"}, args...)...)
		p.Stdin = strings.NewReader(s.read("a.hfr"))
		return p
	case "address":
		return s.command(append([]string{command, s.serve(s.read("a.hfr")).URL + "/a.hfr" + signature}, args...)...)
	}
	return s.command(append([]string{command, "a.hfr"}, args...)...)
}
