package archive

import "io/fs"

// AddFS adds all the files, directories and symbolic links of fsys, under their
// names there. Anything else in it is an error.
func (w *Writer) AddFS(fsys fs.FS) error {
	return fs.WalkDir(fsys, ".", func(name string, d fs.DirEntry, err error) error {
		if err != nil || name == "." {
			return err
		}
		info, err := d.Info()
		if err != nil {
			return err
		}
		h, err := FileInfoHeader(info)
		if err != nil {
			return &Error{Entry: name, Offset: -1, Err: err}
		}
		h.Name = name
		switch h.Type {
		case TypeFile:
			f, err := fsys.Open(name)
			if err != nil {
				return err
			}
			defer f.Close()
			return w.Add(h, f)
		case TypeSymlink:
			h.Target, err = fs.ReadLink(fsys, name)
			if err != nil {
				return err
			}
		}
		return w.Add(h, nil)
	})
}
