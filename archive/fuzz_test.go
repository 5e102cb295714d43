package archive_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/format"
)

// repaired makes the checksums of the header and the frames hold, so that a
// change reaches the code behind them.
func repaired(b []byte) []byte {
	b, le := bytes.Clone(b), binary.LittleEndian
	seal := func(part []byte) { le.PutUint32(part[len(part)-4:], crc32.ChecksumIEEE(part[:len(part)-4])) }
	if len(b) < format.HeaderSize {
		return b
	}
	seal(b[:format.HeaderSize])
	for rest := b[format.HeaderSize:]; len(rest) >= format.HeadSize && string(rest[:4]) == format.Marker; {
		head := rest[:format.HeadSize]
		rest = rest[format.HeadSize:]
		for i := range 2 {
			n := min(uint64(le.Uint32(head[13+4*i:])), uint64(len(rest)))
			le.PutUint32(head[21+4*i:], crc32.ChecksumIEEE(rest[:n]))
			rest = rest[n:]
		}
		seal(head)
	}
	return b
}

// FuzzArchive runs every job on any bytes. What Verify accepts, all must read
// alike; what it doesn't must get a class of error; and nothing may escape.
func FuzzArchive(f *testing.F) {
	for _, method := range methods {
		f.Add(build(f, &archive.WriterOptions{Method: &method}, sample...))
	}
	f.Add(build(f, nil, file("hole", string(make([]byte, segmentSize))+"end"), hardlink("link", "hole")))
	f.Add(craft(f, symlink("l", ".."), file("l/x", "x"), dir("d"), file("d/f", "f"), hardlink("h", "d/f")))
	root := f.TempDir()

	f.Fuzz(func(t *testing.T, b []byte) {
		b = repaired(b)
		stats, verdict := archive.Verify(ctx, asFile(b), &archive.VerifyOptions{Threads: 1})
		if _, err := archive.Verify(ctx, asPipe(b), &archive.VerifyOptions{Threads: 1}); (err == nil) != (verdict == nil) {
			t.Fatalf("from a file: %v; from a pipe: %v", verdict, err)
		}
		if verdict != nil && !errors.Is(verdict, archive.ErrDamaged) && !errors.Is(verdict, archive.ErrTruncated) &&
			!errors.Is(verdict, archive.ErrNotArchive) && !errors.Is(verdict, archive.ErrNewerFormat) && !errors.Is(verdict, archive.ErrLimit) {
			t.Fatalf("an error of no class: %v", verdict)
		}
		agree := func(job string, err error) {
			if verdict == nil && err != nil {
				t.Fatalf("verify passes, but %s gives %v", job, err)
			}
		}

		const small = 16 << 20
		var size int64
		agree("list", archive.List(ctx, asFile(b), nil, func(e *archive.Entry) error {
			size += min(e.Size, small)
			return nil
		}))
		if size < small && stats.Size < small {
			agree("cat", archive.Cat(ctx, asFile(b), io.Discard, nil))
			agree("the file system", readAll(b))
		}

		out := filepath.Join(root, "out")
		open := []func([]byte) *archive.Source{asFile, asPipe}[len(b)%2]
		if _, err := archive.Extract(ctx, open(b), out, &archive.ExtractOptions{MaxSize: new(int64(small)), Force: true}); err == nil && verdict != nil {
			t.Fatalf("extract passes, but verify gives %v", verdict)
		}
		_ = filepath.WalkDir(out, func(path string, d fs.DirEntry, err error) error {
			if err == nil && d.IsDir() {
				return os.Chmod(path, 0o700)
			}
			return nil
		})
		must(t, os.RemoveAll(out))
		wantContents(t, onDisk(t, root), contents{})
	})
}

func readAll(b []byte) error {
	r, err := archive.NewReader(bytes.NewReader(b), int64(len(b)))
	if err != nil {
		return err
	}
	return fs.WalkDir(r, ".", func(name string, d fs.DirEntry, err error) error {
		if err == nil && d.Type().IsRegular() {
			_, err = r.ReadFile(name)
		} else if err == nil {
			_, _ = r.Stat(name) // a link may lead nowhere
		}
		return err
	})
}
