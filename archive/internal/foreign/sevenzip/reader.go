package sevenzip

import (
	"errors"
	"hash/crc32"
	"io"
	"strings"

	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/foreign/stream"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
)

type reader struct {
	*index
	memory   job.Budget
	decoders [maxCoders]*stream.Decoders // by the coder's number
	packed   *stream.Reader

	block   *block    // that is being decoded, or nil
	content io.Reader // of that
	offset  int64
	err     error // has ended the block
}

func (x *index) NewReader(memory job.Budget) member.Reader { return x.newReader(memory) }

func (x *index) newReader(memory job.Budget) *reader {
	return &reader{index: x, memory: memory, packed: stream.NewReader(x.env.Job, x.in)}
}

func (r *reader) Open(m *member.Member, runEnd int64) (io.Reader, error) {
	p, ok := m.Private.(place)
	if !ok {
		return strings.NewReader(""), nil
	}
	if p.block.isEncrypted() {
		if r.unlock.Do(func() { r.unlockErr = r.unlockBy(p.block) }); r.unlockErr != nil {
			return nil, r.unlockErr
		}
	}
	if p.block != r.block || p.offset < r.offset {
		r.start(p.block, runEnd)
	}
	if _, err := io.CopyN(io.Discard, r, p.offset-r.offset); err != nil {
		return nil, err
	}
	return io.LimitReader(r, m.Size+m.TargetSize), nil
}

// unlockBy chooses the passphrase's spelling, unless the header has. If none fits, the members report that.
func (r *reader) unlockBy(b *block) error {
	spellings, err := r.env.Passphrase()
	if err == nil && r.passphrase == "" {
		_ = r.choosePassphrase(func() error {
			if len(spellings) == 1 {
				return nil
			}
			return r.copyFirstFile(io.Discard, b)
		})
	}
	return err
}

func (r *reader) Read(p []byte) (n int, err error) {
	if r.err == nil {
		if r.err = r.env.Job.Err(); r.err == nil {
			n, r.err = r.content.Read(p)
			r.offset += int64(n)
		}
	}
	if n > 0 { // the error is for the file that comes next
		return n, nil
	}
	return 0, r.err
}

func (r *reader) Release() {
	r.block = nil
	r.packed.Close()
}

func (r *reader) copyFirstFile(w io.Writer, b *block) error {
	defer r.Release()
	r.start(b, 0)
	f := b.files[0]
	crc := crc32.NewIEEE()
	_, err := io.CopyN(io.MultiWriter(w, crc), r, f.size)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || err == nil && f.sum.known && crc.Sum32() != f.sum.crc {
		return errors.New("the header of the 7z fails its checksum")
	}
	return err
}

func (r *reader) start(b *block, runEnd int64) {
	r.block = b
	r.offset = 0
	left := r.memory
	r.content, r.err = r.openCoder(b.last, runEnd, &left)
}

// openCoder returns a coder's output, and takes its memory from the budget.
func (r *reader) openCoder(i int, runEnd int64, memory *job.Budget) (_ io.Reader, err error) {
	c := &r.block.coders[i]
	inputs := make([]io.Reader, len(c.inputs))
	for k, from := range c.inputs {
		if from < 0 {
			inputs[k], err = r.openPacked(^from, runEnd)
		} else {
			inputs[k], err = r.openCoder(from, runEnd, memory)
		}
		if err != nil {
			return nil, err
		}
	}
	if r.decoders[i] == nil {
		r.decoders[i] = stream.NewDecoders(*memory)
	}
	d := r.decoders[i]
	d.SetBudget(*memory)
	output, err := r.decode(c, d, inputs)
	*memory = memory.Sub(d.Window)
	return stream.Exactly(output, c.size), err
}

func (r *reader) openPacked(i int, runEnd int64) (io.Reader, error) {
	span := r.block.packed[i]
	in := r.packed
	if len(r.block.packed) > 1 { // a server may not serve several open sections at once, so these use ReadAt
		in.Close()
		in = stream.NewReader(r.env.Job, medium.NewInput(r.in, r.in.Size()))
	}
	return io.LimitReader(in, span.Length), in.Section(span.Offset, max(span.Offset+span.Length, runEnd))
}
