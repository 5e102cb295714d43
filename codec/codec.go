// Package codec turns bytes into their packed form and back, on the caller's
// buffers. It does no I/O and starts no goroutines. Every function is safe for
// concurrent use.
package codec

// Method names a way of coding bytes. Its values are those stored in archives.
type Method uint8

// The methods of format 1.
const (
	Store   Method = iota // the bytes as they are
	Huffman               // order-0 canonical Huffman codes
	LZ                    // LZ77 over Huffman-coded streams
	Deflate               // RFC 1951
)
