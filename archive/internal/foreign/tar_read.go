package foreign

import (
	"archive/tar"
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/huffar/huffar/format"
)

// The GNU entry types that package tar has no names for.
const (
	typeDumpDir     = 'D'
	typeMultiVolume = 'M'
	typeVolumeLabel = 'V'
)

// WalkTar reads all of r, which is a tar with the compression that s names.
func WalkTar(r io.Reader, s Signature, v Visitor) error {
	from := &origin{r: r, progress: v.Progress}
	plain, err := decompress(bufio.NewReaderSize(from, bufferSize), s)
	if err != nil {
		return from.classify(err)
	}
	defer plain.Close()
	in := &tarInput{Reader: bufio.NewReaderSize(&stickyReader{r: plain}, bufferSize)}
	head, err := in.Peek(HeadSize)
	if Detect(head) != Tar {
		if err == nil || errors.Is(err, io.EOF) {
			// Damage can make a tar look like anything; the checksum tells.
			_, err = io.Copy(io.Discard, in)
		}
		if err != nil && !errors.Is(err, errTrailing) {
			return from.classify(err)
		}
		return fmt.Errorf("%w: it is a compressed file with no tar inside", format.ErrNotArchive)
	}

	tr, globals := tar.NewReader(in), paxGlobals{}
	for {
		// Headers start on a block's boundary.
		headerStart := (in.consumed + blockSize - 1) / blockSize * blockSize
		h, err := tr.Next()
		switch {
		case errors.Is(err, io.EOF):
			return from.classify(in.finish(headerStart, s != Tar, v))
		case err != nil && !errors.Is(err, tar.ErrInsecurePath):
			return from.classify(err)
		case h.Typeflag == tar.TypeXGlobalHeader:
			globals.update(h.PAXRecords)
			continue
		}
		content := classified{tr, from}
		if h.Typeflag != typeVolumeLabel {
			if err := v.Entry(tarEntry(h, globals), content); err != nil {
				return err
			}
		}
		// Reading the rest shows where the entry ends.
		if _, err := io.Copy(io.Discard, content); err != nil {
			return fmt.Errorf("%s: %w", h.Name, err)
		}
	}
}

func tarEntry(h *tar.Header, globals paxGlobals) *Entry {
	e := &Entry{Name: h.Name, Mode: h.FileInfo().Mode() & modeBits}
	switch h.Typeflag {
	case tar.TypeReg, tar.TypeCont, tar.TypeGNUSparse:
		if e.Size = h.Size; h.Size == 0 && strings.HasSuffix(h.Name, "/") {
			e.Kind = format.Dir
		}
	case tar.TypeDir, typeDumpDir:
		e.Kind = format.Dir
	case tar.TypeSymlink:
		e.Kind, e.Target = format.Symlink, h.Linkname
	case tar.TypeLink:
		e.Kind, e.Target = format.Hardlink, h.Linkname
	case tar.TypeChar, tar.TypeBlock:
		e.Special = "a device"
	case tar.TypeFifo:
		e.Special = "a FIFO"
	case typeMultiVolume:
		e.Fault = errors.New("it is the rest of a file from an earlier volume")
	default:
		e.Size = h.Size
		e.lose("entries of unknown type were stored as files")
	}
	globals.apply(h, e)
	return e
}

// A stickyReader repeats its error, which a bufio.Reader reports only once.
type stickyReader struct {
	r   io.Reader
	err error
}

func (s *stickyReader) Read(p []byte) (n int, err error) {
	if s.err == nil {
		n, s.err = s.r.Read(p)
	}
	return n, s.err
}

// tarInput counts what the tar reader takes, which shows how the tar ended.
type tarInput struct {
	*bufio.Reader
	consumed int64
	nonZero  int64 // where the last byte that wasn't zero ended
}

func (in *tarInput) Read(p []byte) (int, error) {
	n, err := in.Reader.Read(p)
	if kept := len(bytes.TrimRight(p[:n], "\x00")); kept > 0 {
		in.nonZero = in.consumed + int64(kept)
	}
	in.consumed += int64(n)
	return n, err
}

// finish judges the end of a tar whose last entry stopped at end, and reads
// the rest so that a compressor's checksum is checked.
func (in *tarInput) finish(end int64, compressed bool, v Visitor) error {
	// Package tar takes a cut in padding, or after an extended header, for the end.
	if in.consumed < end || in.nonZero > end {
		return io.ErrUnexpectedEOF
	}
	if in.consumed == end {
		// Some programs write no end marker. But a writer that died or met a
		// full disk stops after a whole record or page.
		const record, page = 20 * blockSize, 4096
		if !compressed && (end%record == 0 || end%page == 0) {
			return io.ErrUnexpectedEOF
		}
		v.Warn(errors.New("the tar has no end marker, so it may have been cut off between entries"))
		return nil
	}
	var stray, header bool
	for {
		var block [blockSize]byte
		n, err := io.ReadFull(in, block[:])
		if block != zeroBlock {
			stray, header = true, header || isTarHeader(block[:])
		}
		if n > 0 {
			continue // an error comes again, and without ReadFull's disguise
		}
		if !errors.Is(err, io.EOF) && !errors.Is(err, errTrailing) {
			return err
		}
		break
	}
	switch {
	case stray && end == 0:
		return fmt.Errorf("%w: it starts with zeros where a tar has its first header", format.ErrNotArchive)
	case header:
		v.Fail(errors.New("more entries follow the tar's end marker and were not converted; tar --ignore-zeros reads them"))
	case stray:
		v.Warn(errors.New("ignored bytes after the end of the tar"))
	}
	return nil
}
