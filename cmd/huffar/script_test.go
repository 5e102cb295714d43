package main

import (
	"errors"
	"os"
	"os/exec"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestScripts runs testdata/script. Beside the commands of testscript, there are:
//
//	exits CODE ARG...   run huffar, which must end with that code
//	same DIR DIR        the two trees are equal in every respect
//	noise FILE SIZE     write bytes that do not compress
//	prose FILE SIZE     write bytes that do
//	flip FILE OFFSET    change one byte; a negative offset counts from the end
//	cut FILE OFFSET     drop all from there on
func TestScripts(t *testing.T) {
	t.Parallel()
	testscript.Run(t, testscript.Params{
		Dir: "testdata/script",
		Setup: func(env *testscript.Env) error {
			env.Vars = append(env.Vars, testEnv()...)
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits": scriptExits,
			"same": func(ts *testscript.TestScript, _ bool, args []string) {
				ts.Check(sameTrees(ts.MkAbs(args[0]), ts.MkAbs(args[1])))
			},
			"noise": scriptGenerate(noise),
			"prose": scriptGenerate(prose),
			"flip": scriptEdit(func(data []byte, at int) []byte {
				data[at] ^= 0x55
				return data
			}),
			"cut": scriptEdit(func(data []byte, at int) []byte { return data[:at] }),
		},
	})
}

func scriptExits(ts *testscript.TestScript, _ bool, args []string) {
	code := 0
	err := ts.Exec("huffar", args[1:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		code = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(code) != args[0] {
		ts.Fatalf("exit code %d, want %s", code, args[0])
	}
}

func scriptGenerate(generate func(seed byte, size int) string) func(*testscript.TestScript, bool, []string) {
	return func(ts *testscript.TestScript, _ bool, args []string) {
		size, err := strconv.Atoi(args[1])
		ts.Check(err)
		seed := args[0][len(args[0])-1]
		ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(generate(seed, size)), 0o644))
	}
}

func scriptEdit(edit func(data []byte, at int) []byte) func(*testscript.TestScript, bool, []string) {
	return func(ts *testscript.TestScript, _ bool, args []string) {
		data := []byte(ts.ReadFile(args[0]))
		at, err := strconv.Atoi(args[1])
		ts.Check(err)
		if at < 0 {
			at += len(data)
		}
		ts.Check(os.WriteFile(ts.MkAbs(args[0]), edit(data, at), 0o644))
	}
}
