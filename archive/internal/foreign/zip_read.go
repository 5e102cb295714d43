package foreign

import (
	"archive/zip"
	"bufio"
	"compress/bzip2"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"math"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/huffar/huffar/format"
	"github.com/klauspost/compress/flate"
	"golang.org/x/text/encoding/charmap"
)

const (
	methodBzip2 = 12
	methodZstd  = 93

	flagEncrypted = 1 << 0
	flagUTF8      = 1 << 11

	creatorUnix  = 3
	creatorMacOS = 19
)

// WalkZip reads every entry of a zip.
func WalkZip(r io.ReaderAt, size int64, v Visitor) error {
	from := &origin{at: r, progress: v.Progress}
	z, err := zip.NewReader(from, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		if from.err == nil && !hasEndRecord(r, size) {
			return fmt.Errorf("%w: the directory at the end of the zip is missing", format.ErrTruncated)
		}
		return from.classify(unexpected(err))
	}
	registerDecompressors(z)
	for _, f := range z.File {
		if err := visitZipFile(f, from, v); err != nil {
			return err
		}
	}
	if z.Comment != "" {
		v.Warn(errors.New("the zip's comment was left out"))
	}
	return nil
}

// EndsAsZip recognises a zip that has something before it, such as a program
// that extracts it.
func EndsAsZip(r io.ReaderAt, size int64) bool {
	z, _ := zip.NewReader(r, size)
	return z != nil && len(z.File) > 0
}

func unexpected(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

func hasEndRecord(r io.ReaderAt, size int64) bool {
	const recordSize = 22
	tail := make([]byte, min(size, recordSize+math.MaxUint16))
	n, _ := r.ReadAt(tail, size-int64(len(tail))) // it only chooses between two errors
	i := strings.LastIndex(string(tail[:n]), "PK\x05\x06")
	return i >= 0 && i+recordSize <= n
}

// registerDecompressors shares buffers, since entries are read one at a time.
func registerDecompressors(z *zip.Reader) {
	buffered := bufio.NewReaderSize(nil, bufferSize)
	inflater := flate.NewReader(buffered)
	z.RegisterDecompressor(zip.Deflate, func(r io.Reader) io.ReadCloser {
		buffered.Reset(r)
		return io.NopCloser(&stickyReader{inflater, inflater.(flate.Resetter).Reset(buffered, nil)})
	})
	z.RegisterDecompressor(methodBzip2, func(r io.Reader) io.ReadCloser { return io.NopCloser(bzip2.NewReader(r)) })
	z.RegisterDecompressor(methodZstd, func(r io.Reader) io.ReadCloser {
		frames, err := newZstdFrames(r)
		if err != nil {
			return io.NopCloser(&stickyReader{err: err})
		}
		return frames
	})
}

func visitZipFile(f *zip.File, from *origin, v Visitor) error {
	e := zipEntry(f)
	if e.Kind == format.Dir || e.Special != "" || e.Fault != nil {
		return v.Entry(e, nil)
	}
	r, err := f.Open()
	if errors.Is(err, zip.ErrAlgorithm) {
		e.Fault = fmt.Errorf("its compression method, number %d, is not supported", f.Method)
		return v.Entry(e, nil)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", e.Name, from.classify(unexpected(err)))
	}
	defer r.Close()
	content := classified{r, from}
	if e.Kind == format.Symlink {
		target, err := io.ReadAll(io.LimitReader(content, format.MaxName+1))
		if err != nil {
			return fmt.Errorf("%s: %w", e.Name, err)
		}
		e.Target, e.Size = string(target), 0
	}
	return v.Entry(e, content)
}

func zipEntry(f *zip.File) *Entry {
	e := &Entry{Name: zipName(f), ModTime: zipTime(f)}
	mode := f.Mode()
	switch {
	case f.UncompressedSize64 == 0 && (mode.IsDir() || strings.HasSuffix(e.Name, "/")):
		e.Kind = format.Dir
	case strings.HasSuffix(f.Name, "/"):
		e.Fault = errors.New("it is a directory with content")
	case f.Flags&flagEncrypted != 0:
		e.Fault = errors.New("it is encrypted")
	case mode&fs.ModeSymlink != 0:
		e.Kind = format.Symlink
	// zip gives what it read from a pipe the pipe's mode, so content decides.
	case mode.Type() != 0 && f.UncompressedSize64 == 0:
		e.Special = "a device, FIFO or socket"
	default:
		e.Size = int64(f.UncompressedSize64)
	}
	if e.Mode = mode & modeBits; !madeOnUnix(f) || f.ExternalAttrs>>16 == 0 {
		const readOnly = 1
		if e.Mode = 0o644; e.Kind == format.Dir {
			e.Mode = 0o755
		} else if f.ExternalAttrs&readOnly != 0 {
			e.Mode = 0o444
		}
	}
	if field, ok := findField(f.Extra, unixOwnerField); ok {
		e.Owner = parseOwnerField(field)
	}
	if f.Comment != "" {
		e.lose("comments were left out")
	}
	return e
}

func madeOnUnix(f *zip.File) bool {
	creator := f.CreatorVersion >> 8
	return creator == creatorUnix || creator == creatorMacOS
}

// zipName decodes a name. By the specification it is UTF-8 or else CP437, and
// a backslash can only be a separator. But Info-ZIP on Unix stores a name's
// bytes as they are; it is known by its own fields, since libraries claim Unix
// wherever they run.
func zipName(f *zip.File) string {
	name := f.Name
	const pathStart = 5 // after a version and the CRC of the name it replaces
	if field, _ := findField(f.Extra, unicodePathField); len(field) > pathStart && field[0] == 1 &&
		f.Flags&flagUTF8 == 0 && le.Uint32(field[1:]) == crc32.ChecksumIEEE([]byte(name)) {
		name = string(field[pathStart:])
	}
	_, hasOwner := findField(f.Extra, unixOwnerField)
	_, hasOldOwner := findField(f.Extra, oldUnixField)
	if madeOnUnix(f) && (hasOwner || hasOldOwner) {
		return name
	}
	if !utf8.ValidString(name) {
		var decoded strings.Builder
		for i := range len(name) {
			decoded.WriteRune(charmap.CodePage437.DecodeByte(name[i]))
		}
		name = decoded.String()
	}
	return strings.ReplaceAll(name, `\`, "/")
}

func zipTime(f *zip.File) time.Time {
	t, date := f.Modified, f.ModifiedDate
	switch year := 1980 + int(date>>9); {
	case date != 0 && t.Location() == time.UTC:
		// An MS-DOS time alone has no zone. Like unzip, take the local one.
		return time.Date(t.Year(), t.Month(), t.Day(), t.Hour(), t.Minute(), t.Second(), 0, time.Local)
	case date != 0 && year < 2037 && math.MaxInt32 < t.Unix() && t.Unix() <= math.MaxUint32:
		// A time before 1970, which package zip read as unsigned.
		return time.Unix(t.Unix()-1<<32, 0)
	}
	return t
}
