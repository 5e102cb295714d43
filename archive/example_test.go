package archive_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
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
