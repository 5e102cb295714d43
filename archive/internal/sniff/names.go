package sniff

import (
	"path/filepath"
	"slices"
	"strings"
)

const (
	compressionExtensions = ".gz .zst .zstd .bz2 .xz .lz .lz4 .lzma .z"
	shortTarExtensions    = ".tgz .tzst .tbz .tbz2 .txz .tlz .taz"
	archiveExtensions     = ".hfr .zip .zipx .jar .war .apk .whl .epub .docx .xlsx .pptx .odt .7z .rar .cpio .deb .rpm .iso .cab"
)

func hasExtension(name, extensions string) bool {
	return slices.Contains(strings.Fields(extensions), strings.ToLower(filepath.Ext(name)))
}

func stem(name string) string { return strings.TrimSuffix(name, filepath.Ext(name)) }

// NamesCompression reports whether a file's name ends as that of a compressed file does.
func NamesCompression(name string) bool { return hasExtension(name, compressionExtensions) }

// NamesCompressedTar reports whether a file's name promises that.
func NamesCompressedTar(name string) bool {
	return hasExtension(name, shortTarExtensions) || hasExtension(stem(name), ".tar") ||
		NamesCompression(name) && NamesCompressedTar(stem(name))
}

// NamesOtherThanTar reports whether a file's name promises something other than a plain tar.
// The format may come before a further extension, as in a.hfr.previous.
func NamesOtherThanTar(name string) bool {
	for ; filepath.Ext(name) != "" && !hasExtension(name, ".tar"); name = stem(name) {
		if hasExtension(name, compressionExtensions+" "+shortTarExtensions+" "+archiveExtensions) {
			return true
		}
	}
	return false
}
