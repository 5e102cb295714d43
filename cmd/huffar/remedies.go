package main

import "github.com/huffar/huffar/internal/remedy"

// remedies has the program's words for the options and calls that the library's messages name.
var remedies = map[remedy.Remedy]string{
	remedy.Anonymous:            "--no-sign-request",
	remedy.Chain:                "--chain",
	remedy.PackBase:             "huffar pack --base",
	remedy.Convert:              "huffar convert",
	remedy.Delete:               "--delete",
	remedy.Devices:              "--devices",
	remedy.Prefix:               "--prefix",
	remedy.DirAndPath:           "-C",
	remedy.Encoding:             "--encoding",
	remedy.Extract:              "huffar extract",
	remedy.Follow:               "--follow",
	remedy.Force:                "-f",
	remedy.FullPaths:            "--full-paths",
	remedy.Header:               "--header",
	remedy.KeepBase:             "huffar convert --keep-base",
	remedy.KeepDirectorySymlink: "--keep-directory-symlink",
	remedy.NoSync:               "--no-sync",
	remedy.Owner:                "--owner",
	remedy.Repair:               "'huffar repair'",
	remedy.RepairElsewhere:      "'huffar repair -o FILE'",
	remedy.PartSize:             "--part-size",
	remedy.StdinName:            "--stdin-name NAME",
	remedy.Verify:               "huffar verify",
}

// message returns the text of err as the program shows it.
func message(err error) string { return remedy.Reword(err, remedies) }
