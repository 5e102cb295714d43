package archive

import "context"

// List calls fn for each selected entry, in the order of their names, with a
// directory just before what is in it. An error from fn ends the job.
//
// It reads only the index, unless that is damaged or src is a stream. Then it
// reads everything, and reports the entries that are lost instead of listing them.
func List(ctx context.Context, src *Source, opts *ReadOptions, fn func(*Entry) error) error {
	o := orDefault(opts)
	return read(ctx, src, o, func(r *reading, s *selector) error {
		if err := r.needIndex(nil); err != nil {
			return err
		}
		return r.visit(s, func(e entry) error { return fn(e.public()) })
	})
}
