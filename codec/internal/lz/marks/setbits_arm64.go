//go:build !purego

package marks

// setBits lists, a byte each, the places of the set bits of its index.
var setBits = func() (table [256]uint64) {
	for b := 1; b < len(table); b++ {
		// Every place moves up by one; an odd index then gains place 0 in front.
		table[b] = (table[b>>1] + Ones) << (b & 1 * 8)
	}
	return table
}()
