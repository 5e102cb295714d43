package main

import (
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
)

// everydayCommands are described in the program's help. The others are only named.
var everydayCommands = []string{"pack", "list", "extract", "cat", "verify", "diff", "update", "remove", "convert", "mount"}

// optionGroups lay out a command's help. Options that are in none come first.
var optionGroups = []cmdline.OptionGroup{
	{Title: "Choosing files", Options: "exclude exclude-from gitignore exclude-caches files-from null no-recursion follow one-file-system"},
	{Title: "Encryption and parity", Options: "passphrase passphrase-file recipient recipients-file identity new-passphrase-file decrypt parity no-parity"},
	{Title: "Names and metadata", Options: "stdin-name prefix full-paths encoding owner numeric-owner xattrs devices mtime normal-modes no-same-permissions keep-directory-symlink sparse no-sparse"},
	{Title: "Servers and object storage", Options: "header no-sign-request part-size"},
	{Title: "Increments", Options: "base keep-base chain"},
	{Title: "Tuning", Options: "dedup recode no-solid segment-size no-verify no-sync threads memory"},
	{Title: "Messages", Options: "quiet verbose help"},
}

// commandSynonyms are what other programs call each command.
var commandSynonyms = map[string][]string{
	"pack":    {"a", "archive", "c", "cf", "cvf", "czf", "czvf", "compress", "create", "zip"},
	"update":  {"u", "append", "freshen", "sync"},
	"remove":  {"d", "delete", "del"},
	"merge":   {"concatenate", "join"},
	"list":    {"l", "t", "tf", "tvf", "contents", "dir"},
	"extract": {"e", "xf", "xvf", "xzf", "xzvf", "decompress", "restore", "unzip"},
	"cat":     {"print", "read", "show"},
	"verify":  {"check", "validate"},
	"diff":    {"cmp", "changes", "status"},
	"repair":  {"fix", "heal", "mend", "recover"},
	"convert": {"export", "import", "repack"},
	"compare": {"bench", "benchmark"},
	"explain": {"analyze", "analyse"},
	"inspect": {"dump", "info", "stat"},
}

// optionHints answer the options of tar, zip, 7z and gzip. The first that applies counts.
var optionHints = []cmdline.Hint{
	{Typed: "-x -c -t --extract --create --list", Commands: cmdline.NoCommand, Advice: "start with a command, such as pack, list or extract"},
	{Typed: "-o -d --output --dest --destination --output-dir", Commands: "extract", Advice: "to extract into a directory, give -C DIR"},
	{Typed: "-O --to-stdout --stdout", Commands: "extract", Advice: "'huffar cat' writes entries to standard output"},
	{Typed: "-o --output", Commands: "cat list", Advice: "redirect standard output with > FILE"},
	{Typed: "-o --output", Commands: "convert", Advice: "the output is the second argument: huffar convert IN OUT"},
	{Typed: "-o --output", Commands: "update remove", Advice: "the archive is the first argument, and is changed in place"},
	{Typed: "-l --long", Commands: "list", Advice: "the list is long unless --names is given"},
	{Typed: "-1 -2 -3 -4 -5 -6 -7 -8 -9 --fast --best", Needs: "level", Advice: "give the level with -l, from -l 1 (fastest) to -l 9 (smallest)"},
	{Typed: "-e --encrypt", Needs: "recipient", Advice: "to encrypt, give -p or --passphrase-file for a passphrase, or -r or -R for public keys"},
	{Typed: "-P --password --pass", Needs: "passphrase", Advice: "give -p (--passphrase) to be asked for it, or --passphrase-file FILE"},
	{Typed: "--decrypt --key", Needs: "identity", Advice: "give a private key with -i FILE, or a passphrase with -p"},
	{Typed: "-z --gzip --zstd --format", Needs: "to", Advice: "choose the format by the output's name, or with --to"},
	{Typed: "-z -J --gzip --zstd --xz --bzip2", Needs: "encoding", Advice: "the format is recognised by content, so leave it out"},
	{Typed: "-x --ignore", Needs: "exclude", Advice: "give --exclude PATTERN"},
	{Typed: "-X", Needs: "exclude-from", Advice: "give --exclude-from FILE"},
	{Typed: "-L --dereference", Needs: "follow", Advice: "give --follow"},
	{Typed: "-y --overwrite --yes", Needs: "force", Advice: "to replace what exists, give -f (--force)"},
	{Typed: "-k -n --keep-old-files --skip-old-files", Needs: "skip-existing", Advice: "give --skip-existing"},
	{Typed: "-H", Needs: "header", Advice: "give --header 'NAME: VALUE'"},
	{Typed: "--profile --region --endpoint-url", Needs: "header", Advice: "set AWS_PROFILE, AWS_REGION or AWS_ENDPOINT_URL"},
	{Typed: "--storage-class", Needs: "part-size", Advice: "give --header 'x-amz-storage-class: CLASS'"},
	{Typed: "--same-owner", Needs: "owner", Advice: "give --owner"},
	{Typed: "--acls", Needs: "xattrs", Advice: "give --xattrs, which includes ACLs"},
	{Typed: "--recursive --recurse-paths", Needs: "no-recursion", Advice: "directories are packed with their contents anyway"},
}
