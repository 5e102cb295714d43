// The NEON instructions that Go's assembler lacks. Each takes an arrangement and
// then the numbers of its registers, in Go's order: VUQSUB(T16B, 2, 1, 0) sets V0
// to V1 - V2, and VCMHI(T4S, 2, 1, 0) sets it to V1 > V2.
//
// The build cache does not know that other packages include this file. After
// changing an encoding, build with -a.

// An arrangement is the Q bit and the size field.
#define T8B  0x00000000
#define T16B 0x40000000
#define T8H  0x40400000
#define T4S  0x40800000
#define T2D  0x40C00000

#define NEON_OP(opcode, m, n, d) WORD $((opcode) | (m)<<16 | (n)<<5 | (d))

#define VCMGT(t, m, n, d)  NEON_OP(0x0E203400 | t, m, n, d)
#define VCMHI(t, m, n, d)  NEON_OP(0x2E203400 | t, m, n, d)
#define VUMINP(t, m, n, d) NEON_OP(0x2E20AC00 | t, m, n, d)
#define VMUL(t, m, n, d)   NEON_OP(0x0E209C00 | t, m, n, d)
#define VMLA(t, m, n, d)   NEON_OP(0x0E209400 | t, m, n, d)
#define VMLS(t, m, n, d)   NEON_OP(0x2E209400 | t, m, n, d)
#define VUQSUB(t, m, n, d) NEON_OP(0x2E202C00 | t, m, n, d)
#define VBIC(m, n, d)      NEON_OP(0x4E601C00, m, n, d)

// VUSHL shifts each lane of n left by the lowest byte of m's lane, or right if that
// is negative. A shift by the lane's width or more gives zero.
#define VUSHL(t, m, n, d) NEON_OP(0x2E204400 | t, m, n, d)

// VUMULL widens the products of the low halves with T8B, and of the high with T16B.
#define VUMULL(t, m, n, d) NEON_OP(0x2E20C000 | t, m, n, d)

#define VCLZ(t, n, d)   NEON_OP(0x2E204800 | t, 0, n, d)
#define VUMAXV(t, n, d) NEON_OP(0x2E30A800 | t, 0, n, d)
#define VUMINV(t, n, d) NEON_OP(0x2E31A800 | t, 0, n, d)

// NIBBLES is SHRN by 4 from halfwords. It turns each byte of V<n>, 00 or FF, into four bits of V<d>.
#define NIBBLES(n, d) NEON_OP(0x0F0C8400, 0, n, d)

// LOAD_BYTES loads V<d> from R<base> + R<offset>, and LOAD_ROW from R<base> + 16*R<row>.
#define LOAD_BYTES(base, offset, d) NEON_OP(0x3CE06800, offset, base, d)
#define LOAD_ROW(base, row, d)      NEON_OP(0x3CE07800, row, base, d)

// STORE_BYTES stores V<s> at R<base> + R<offset>, and PREFETCH asks for what is there.
#define STORE_BYTES(s, base, offset) NEON_OP(0x3CA06800, offset, base, s)
#define PREFETCH(base, offset)       NEON_OP(0xF8A06800, offset, base, 0)

// FIELD sets r to the address of a field that may lie far into its struct.
#define FIELD(offset, base, r) \
	MOVD $(offset), r; \
	ADD  base, r

// SPLAT sets each 32-bit lane of v to value. It spoils R26.
#define SPLAT(value, v) \
	MOVW value, R26; \
	VDUP R26, v.S4

// RUNNING_SUMS adds to each 32-bit lane of v those below it. It spoils t.
#define RUNNING_SUMS(v, zero, t) \
	VEXT $12, v.B16, zero.B16, t.B16; \
	VADD t.S4, v.S4, v.S4;            \
	VEXT $8, v.B16, zero.B16, t.B16;  \
	VADD t.S4, v.S4, v.S4

// LOAD_BIT_WEIGHTS prepares the last operand of GATHER_BITS. It spoils R26.
#define LOAD_BIT_WEIGHTS(weights) \
	MOVD $0x8040201008040201, R26; \
	VDUP R26, weights.D2

// GATHER_BITS turns the 64 bytes of a to d, each 00 or FF, into the bits of a's low
// half, the first lowest. It spoils the others.
#define GATHER_BITS(a, b, c, d, weights) \
	VAND  weights.B16, a.B16, a.B16; \
	VAND  weights.B16, b.B16, b.B16; \
	VAND  weights.B16, c.B16, c.B16; \
	VAND  weights.B16, d.B16, d.B16; \
	VADDP b.B16, a.B16, a.B16;       \
	VADDP d.B16, c.B16, c.B16;       \
	VADDP c.B16, a.B16, a.B16;       \
	VADDP a.B16, a.B16, a.B16
