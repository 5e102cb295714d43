package archive

import (
	"cmp"
	"context"
	"io"
	"time"

	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/hfr/write"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/pack"
	"github.com/huffar/huffar/archive/internal/walk"
)

// PackOptions say what [Pack] and [PackFile] store, and how.
type PackOptions struct {
	WriterOptions
	FileOptions // for PackFile
	Hooks

	Format Format // for a tar or a zip, see [ConvertOptions] on Level and Method

	// Base, if set, makes the archive an increment: it shows the whole tree, but stores only how
	// that differs from Base, and can't be read without it. Changes are found as by [Update], and
	// a file that can't be read keeps its old entry. Method, Level, Parity and the other settings
	// are those of Base unless they are set. Both archives must be encrypted, or neither.
	Base     *Source
	Checksum bool // with Base, compare the content of files that seem unchanged

	Dir       string   // where relative paths start; "" means the working directory
	Exclude   []string // gitignore patterns, matched against the stored names and the paths as given
	Gitignore bool     // leave out what git would ignore
	Follow    bool     // store what symbolic links lead to
	Owner     bool     // store owners and groups
	Xattrs    bool     // store extended attributes

	// Dirs, if not nil, takes the place of Dir, and has a directory for each path.
	Dirs []string

	OneFileSystem bool // store a directory where another file system is mounted, but not what is in it
	NoRecursion   bool // store no directory's contents
	ExcludeCaches bool // of a directory with a CACHEDIR.TAG, store only that file
	FullPaths     bool // store an absolute path whole, less its first "/", and one that climbs less its ".." parts
	Devices       bool // store FIFOs and devices, which are otherwise skipped with a warning

	Prefix      string // a directory that is put before every name; Exclude matches the names without it
	NormalModes bool   // store 0755 for directories and for files that their owner may run, and 0644 for other files

	ModTime    *time.Time // if set, the time of every entry
	MaxModTime *time.Time // if set, and ModTime is not, later times become this

	// If StdinName is set, the path "-" stands for a file of that name with
	// Stdin as its content. Its time is ModTime, MaxModTime or the start of 1970.
	Stdin     io.Reader
	StdinName string

	// Recodable, if set, is told the sizes of the files that look as if Recode would
	// shrink them, in parts and from one goroutine at a time. With Recode it is not called.
	Recodable func(bytes int64)
}

func (o *PackOptions) internal() pack.Options {
	return pack.Options{
		Options: walk.Options{
			Dir: o.Dir, Dirs: o.Dirs, Exclude: o.Exclude, Gitignore: o.Gitignore, Follow: o.Follow, Devices: o.Devices,
			FullPaths: o.FullPaths, OneFileSystem: o.OneFileSystem, NoRecursion: o.NoRecursion, ExcludeCaches: o.ExcludeCaches,
		},
		Owner: o.Owner, Xattrs: o.Xattrs, ModTime: o.ModTime, MaxModTime: o.MaxModTime, Stdin: o.Stdin, StdinName: o.StdinName,
		Prefix: o.Prefix, NormalModes: o.NormalModes,
		WriterMemory: o.WriterOptions.internal().LeastMemory(),
	}
}

// run packs to w in the options' format.
func (o *PackOptions) run(j *job.Job, p *pack.Packer, w medium.Output) (job.Stats, error) {
	if o.Format == FormatHFR {
		opts := o.WriterOptions.internal().For(j, j.Memory())
		opts.Recodable = o.Recodable
		return p.Run(write.NewWriter(j.Context(), w, opts), nil)
	}
	return p.RunForeign(o.target(o.Format, member.Attributes).NewWriter(j, w, j.Memory()))
}

// Pack writes an archive of the files and directories at paths to w.
//
// A relative path is stored as given, cleaned; "." stores its contents. A path
// that is absolute or climbs with ".." is stored under its last part, or by
// its place in another of the paths. A path that is missing ends the job before
// anything is written. A file that can't be read is left out and reported, and the
// archive is still finished.
func Pack(ctx context.Context, w io.Writer, paths []string, opts *PackOptions) (Stats, error) {
	return PackTo(ctx, NewStreamDestination(w), paths, opts)
}

// PackFile is [Pack] to the named file. An existing archive is replaced only
// with Force, and only if there was no fault. Otherwise what could be packed is
// kept beside it, under a name that the error gives.
func PackFile(ctx context.Context, name string, paths []string, opts *PackOptions) (Stats, error) {
	return PackTo(ctx, NewFileDestination(name), paths, opts)
}

// PackTo is [Pack] to any Destination, and treats an existing archive as [PackFile] does.
func PackTo(ctx context.Context, dest *Destination, paths []string, opts *PackOptions) (Stats, error) {
	o := orDefault(opts)
	var stats job.Stats
	err := run(ctx, o.Hooks, job.Options{Threads: o.Threads, Memory: o.Memory, OutputMemory: dest.medium().Memory()}, func(j *job.Job) error {
		if err := o.checkFor(o.Format); err != nil {
			return err
		}
		j.Forecast(func(d *job.Demand) { d.Other += o.target(o.Format, member.Names).Memory(d) })
		guarded := dest.guarded(cmp.Or(o.Base, new(Source)).keys().Writing(o.recipients()))
		if o.Base != nil {
			var err error
			stats, err = o.packIncrement(j, guarded, paths)
			return err
		}
		p, err := pack.New(j, paths, o.internal())
		if err != nil {
			return err
		}
		writing := o.medium()
		writing.InputSize = p.InputSize
		return medium.Write(j, guarded, writing, func(out medium.Output) (_ medium.Outcome, err error) {
			p.SetOutput(out.Traits())
			stats, err = o.run(j, p, out)
			return medium.Outcome{Incomplete: j.Failed(), NoContent: stats.Size == 0}, err
		})
	})
	return Stats(stats), err
}
