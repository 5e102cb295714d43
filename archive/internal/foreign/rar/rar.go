// Package rar reads RAR archives from version 2 on, by way of package rardecode.
//
// That library checks CRCs but does not tell them, and ignores BLAKE2. So checksums.go
// reads the headers of RAR 5 once more, for what each file is to be checked against.
package rar

import (
	"bytes"
	"cmp"
	"errors"
	"io/fs"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/foreign/stream"
	"github.com/huffar/huffar/archive/internal/foreign/volumes"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
	"github.com/nwaples/rardecode/v2"
)

const (
	magic         = "Rar!\x1a\x07"
	oldDictionary = 4 << 20 // the largest before RAR 5
)

type index struct {
	env     member.Env
	volumes *volumeFS
	files   []*rardecode.File
	solid   bool

	passphrase string // "" until it is needed
}

// private is a member's Private.
type private struct {
	number int
	check  check
}

// IsIn reports whether the start of a self-extractor has a RAR archive's first header.
func IsIn(program []byte) bool { return findStart(program) >= 0 }

// findStart goes by the type of the first header too, since programs have the magic number alone.
func findStart(b []byte) int {
	for at := 0; ; at++ {
		i := bytes.Index(b[at:], []byte(magic))
		if at += i; i < 0 || at+14 > len(b) {
			return -1
		}
		if h := b[at+len(magic):]; h[0] == 0 && h[3] == 0x73 || h[0] == 1 && h[1] == 0 && (h[7] == mainHeader || h[7] == encryptionHeader) {
			return at
		}
	}
}

// Open lists the RAR archive in in, and in any further volumes.
func Open(env member.Env, in *medium.Input) (member.Index, error) {
	x := &index{env: env, volumes: &volumeFS{job: env.Job, first: in, name: cmp.Or(env.Name, "archive.rar")}}
	err := x.list()
	if errors.Is(err, rardecode.ErrArchiveEncrypted) {
		err = x.unlock()
	}
	var checks []check
	if err == nil {
		checks, err = x.readChecks()
	}
	if err != nil {
		return nil, x.translate(err)
	}
	for i, f := range x.files {
		x.solid = x.solid || f.Solid
		m := x.member(&f.FileHeader)
		p := private{number: i, check: check{hasCRC: true, keyed: true}} // RAR 4 has a CRC, which only the library knows
		if checks != nil {
			p.check = checks[i]
		}
		m.CRC = p.check.crc
		m.NoCRC = !p.check.hasCRC || p.check.keyed
		m.Checked = p.check.hasCRC || p.check.blake != nil
		m.WeakKeyCheck = f.Encrypted && !f.HeaderEncrypted && checks == nil
		m.Window = max(p.check.dictionary, oldDictionary)
		m.Private = p
		if err := env.Add(m); err != nil {
			return nil, err
		}
	}
	return x, nil
}

func (x *index) options() []rardecode.Option {
	options := []rardecode.Option{rardecode.FileSystem(x.volumes), rardecode.MaxDictionarySize(max(x.env.Memory.Bytes(), 1<<20))}
	if x.passphrase != "" {
		options = append(options, rardecode.Password(x.passphrase))
	}
	return options
}

func (x *index) list() error {
	return stream.Recovering(func() (err error) {
		x.files, err = rardecode.List(x.volumes.name, x.options()...)
		return err
	})
}

// unlock lists the archive again with the passphrase, which the library needs for that.
func (x *index) unlock() error {
	spellings, err := x.env.Passphrase()
	for _, x.passphrase = range spellings {
		if err = x.list(); err == nil {
			err = x.tryKey()
		}
		if err == nil {
			return nil
		}
	}
	// The headers of RAR 4 have no check of the key.
	if spellings != nil && !errors.Is(err, fs.ErrNotExist) && !x.volumes.isVersion5() {
		return member.BlameKey(x.translate(err))
	}
	return err
}

// tryKey fails if RAR 5 says of the first encrypted file that the passphrase is wrong.
func (x *index) tryKey() error {
	i := slices.IndexFunc(x.files, func(f *rardecode.File) bool { return f.Encrypted })
	if i < 0 {
		return nil
	}
	err := stream.Recovering(func() error {
		f, err := x.files[i].Open()
		if err == nil {
			_, err = f.Read(make([]byte, 1))
		}
		return err
	})
	if errors.Is(err, rardecode.ErrBadPassword) {
		return err
	}
	return nil
}

func (x *index) translate(err error) error {
	switch {
	case errors.Is(err, rardecode.ErrBadPassword):
		return member.ErrWrongPassphrase
	case errors.Is(err, fs.ErrNotExist):
		return volumes.Missing(x.volumes.missing, err)
	case errors.Is(err, rardecode.ErrBadVolumeNumber), errors.Is(err, rardecode.ErrInvalidFileBlock):
		err = errors.New("the volumes of the RAR archive are out of order; name the first")
	case errors.Is(err, rardecode.ErrUnexpectedArcEnd):
		return stream.ErrEndsEarly
	}
	return stream.Classify(x.env.Job, err)
}

func (x *index) member(h *rardecode.FileHeader) *member.Member {
	m := &member.Member{Encrypted: h.Encrypted || h.HeaderEncrypted, OpenEnded: h.UnKnownSize}
	m.Name = h.Name
	m.ModTime = h.ModificationTime
	if m.ModTime.IsZero() {
		m.ModTime = x.env.Unnamed.ModTime
	}
	m.TimeStep = 100
	if m.ModTime.Nanosecond() == 0 {
		m.TimeStep = 2 * time.Second
	}
	m.Method = codec.Store
	m.Compression = "rar"
	m.Packed = h.PackedSize
	if h.HostOS >= rardecode.HostOSUnix {
		m.SetUnixMode(uint32(h.Attributes))
	} else {
		m.SetWindowsMode(uint32(h.Attributes), h.IsDir)
	}
	if uid, gid := h.UnixOwnerUserID, h.UnixOwnerGroupID; uid != nil && gid != nil {
		m.Owner = &format.Owner{UID: uint32(*uid), GID: uint32(*gid)}
	}
	switch size := min(max(0, h.UnPackedSize), math.MaxInt64/4); {
	case h.LinkType == rardecode.LinkTypeHardLink, h.LinkType == rardecode.LinkTypeFileCopy:
		m.Kind = format.Hardlink
		m.Target = h.LinkTarget
		if h.LinkType == rardecode.LinkTypeFileCopy {
			m.Lose(member.Names, "files that RAR stored as references to equal ones became hard links")
		}
	case h.LinkType != rardecode.LinkTypeNone:
		m.Kind = format.Symlink
		m.Target = h.LinkTarget
		if h.LinkType != rardecode.LinkTypeUnixSymlink {
			m.Target = strings.TrimPrefix(strings.ReplaceAll(m.Target, `\`, "/"), "/??/")
		}
		m.Refusal = member.CheckTarget(m.Target)
	case h.IsDir:
		m.Kind = format.Dir
	case m.Kind == format.Symlink:
		m.TargetSize = size
	case m.Kind == format.File || m.Kind == format.Dir || size > 0:
		m.Kind = format.File
		if !m.OpenEnded {
			m.Size = size
		}
	}
	m.OpenEnded = m.OpenEnded && m.Kind == format.File
	return m
}

func (x *index) Locate([]*member.Member)      {}
func (x *index) Solid() bool                  { return x.solid || len(x.files) > 0 && x.files[0].HeaderEncrypted }
func (x *index) Serial([]*member.Member) bool { return true }
