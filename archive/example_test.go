package archive_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/huffar/huffar/archive"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// Write an archive entry by entry, and read it as a file system.
func Example() {
	var buffer bytes.Buffer
	w, err := archive.NewWriter(&buffer, nil)
	check(err)
	check(w.Add(&archive.Header{Name: "notes/hello.txt", Mode: 0o644}, strings.NewReader("Hello, world")))
	check(w.Close())

	r, err := archive.NewReader(bytes.NewReader(buffer.Bytes()), int64(buffer.Len()))
	check(err)
	text, err := fs.ReadFile(r, "notes/hello.txt")
	check(err)
	fmt.Printf("%s\n", text)
	// Output: Hello, world
}

// Pack a directory, and extract one file of it somewhere else.
func ExamplePackFile() {
	work, err := os.MkdirTemp("", "example")
	check(err)
	defer os.RemoveAll(work)
	ctx, name := context.Background(), filepath.Join(work, "spec.hfr")

	_, err = archive.PackFile(ctx, name, []string{"../spec"}, &archive.PackOptions{Exclude: []string{"*.go"}})
	check(err)

	src, err := archive.OpenSource(name)
	check(err)
	defer src.Close()
	var opts archive.ExtractOptions
	opts.Names = []string{"spec/container.md"}
	opts.Entry = func(name string) { fmt.Println("extracted", name) }
	_, err = archive.Extract(ctx, src, work, &opts)
	check(err)
	// Output: extracted spec/container.md
}

// Learn what damage has cost.
func ExampleVerify() {
	var buffer bytes.Buffer
	w, err := archive.NewWriter(&buffer, nil)
	check(err)
	check(w.Add(&archive.Header{Name: "first"}, strings.NewReader("safe")))
	check(w.Add(&archive.Header{Name: "second"}, strings.NewReader("doomed")))
	check(w.Close())
	damaged := bytes.Replace(buffer.Bytes(), []byte("doomed"), []byte("DOOMED"), 1)

	var opts archive.VerifyOptions
	opts.Fail = func(err error) {
		if e, ok := errors.AsType[*archive.Error](err); ok && e.Entry != "" {
			fmt.Println("lost:", e.Entry)
		}
	}
	_, err = archive.Verify(context.Background(), archive.NewStreamSource(bytes.NewReader(damaged)), &opts)
	fmt.Println("damaged:", errors.Is(err, archive.ErrDamaged))
	// Output:
	// lost: second
	// damaged: true
}

// Write content piece by piece, as with archive/zip.
func ExampleWriter_Create() {
	var buffer bytes.Buffer
	w, err := archive.NewWriter(&buffer, nil)
	check(err)
	content, err := w.Create(&archive.Header{Name: "squares.csv", Mode: 0o644})
	check(err)
	for i := 1; i <= 3; i++ {
		_, err = fmt.Fprintf(content, "%d,%d\n", i, i*i)
		check(err)
	}
	check(w.Close())

	check(archive.Cat(context.Background(), archive.NewStreamSource(&buffer), os.Stdout, nil))
	// Output:
	// 1,1
	// 2,4
	// 3,9
}

// notes returns a stream of an archive with two files, and a hard link to the first.
func notes() *archive.Source {
	var buffer bytes.Buffer
	w, err := archive.NewWriter(&buffer, nil)
	check(err)
	check(w.Add(&archive.Header{Name: "todo"}, strings.NewReader("water the plants")))
	check(w.Add(&archive.Header{Name: "secret"}, strings.NewReader("the key is under the mat")))
	check(w.Add(&archive.Header{Name: "chores", Type: archive.TypeHardlink, Target: "todo"}, nil))
	check(w.Close())
	return archive.NewStreamSource(&buffer)
}

// Read every entry of a stream, as with archive/tar.
func ExampleFiles() {
	for f, err := range archive.Files(context.Background(), notes(), nil) {
		check(err)
		text, err := io.ReadAll(f)
		check(err)
		fmt.Printf("%s: %s\n", f.Name, text)
	}
	// Output:
	// todo: water the plants
	// secret: the key is under the mat
	// chores: water the plants
}

// Make an archive from another, leaving out one entry and moving the rest.
func ExampleWriter_Copy() {
	ctx := context.Background()
	var buffer bytes.Buffer
	w, err := archive.NewWriter(&buffer, nil)
	check(err)
	for f, err := range archive.Files(ctx, notes(), nil) {
		check(err)
		if f.Name != "secret" {
			f.Name = "public/" + f.Name
			check(w.Copy(f))
		}
	}
	check(w.Close())

	check(archive.List(ctx, archive.NewStreamSource(&buffer), nil, func(e *archive.Entry) error {
		fmt.Printf("%s %v %q\n", e.Name, e.Type, e.Target)
		return nil
	}))
	// Output:
	// public/chores hardlink "public/todo"
	// public/todo file ""
}
