package prefix

// Counter counts bytes. The zero value is ready for use.
type Counter struct {
	// With one table, each repeat of a byte would wait for the store before it.
	tables [4][256]uint32
}

// Below this many bytes, clearing and adding up four tables costs more than it saves.
const minSpreadCount = 1024

// Count returns how often each byte occurs in src. The next call overwrites it.
func (c *Counter) Count(src []byte) *[256]uint32 {
	t := &c.tables
	clear(t[0][:])
	if len(src) >= minSpreadCount {
		clear(t[1:])
		for ; len(src) > 8; src = src[8:] {
			t[0][src[0]]++
			t[1][src[1]]++
			t[2][src[2]]++
			t[3][src[3]]++
			t[0][src[4]]++
			t[1][src[5]]++
			t[2][src[6]]++
			t[3][src[7]]++
		}
		for s := range 256 {
			t[0][s] += t[1][s] + t[2][s] + t[3][s]
		}
	}
	for _, s := range src {
		t[0][s]++
	}
	return &t[0]
}
