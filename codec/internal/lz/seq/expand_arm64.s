//go:build !purego

#include "go_asm.h"
#include "textflag.h"
#include "../../cpu/neon_arm64.h"

#define BATCH   R0
#define LEFT    R1
#define CURSOR  R2
#define TOKENS  R3
#define SYMBOLS R4
#define EXTRA   R5
#define TABLES  R6
#define LOWBITS R7
#define QUAD    R8
#define STARTS  R9
#define END     R10
#define INDEXES R15

// Each sequence's lane in its quad, and its quad's first lane in the group.
#define LANES 0
DATA indexes<>+0(SB)/8, $0x0302010003020100
DATA indexes<>+8(SB)/8, $0x0302010003020100
DATA indexes<>+16(SB)/8, $0x0404040400000000
DATA indexes<>+24(SB)/8, $0x0C0C0C0C08080808

// The first vector picks each byte of a group's first quad for all of a word. The other
// picks it for a word's lowest byte, and for the next from a second table, if there is one.
#define PICKS 32
DATA indexes<>+32(SB)/8, $0x0101010100000000
DATA indexes<>+40(SB)/8, $0x0303030302020202
DATA indexes<>+48(SB)/8, $0x8080110180801000
DATA indexes<>+56(SB)/8, $0x8080130380801202

// How many sequences back each symbol finds its offset.
#define AGES 64
DATA indexes<>+64(SB)/8, $0x0807060504030201
DATA indexes<>+72(SB)/8, $0
GLOBL indexes<>(SB), RODATA|NOPTR, $80

// A field is cut from the four bytes that start with the one that has its first bit:
// 7 + 25 bits just fit. PLAN_FIELD takes the bit at which it starts, which it advances
// to the field's end, and its width. It leaves that first byte, the shift that brings
// the field up to below bit top, and the one that brings it down from there.
#define PLAN_FIELD(bit, width, top, first, up, down) \
	VUSHR $3, bit.B16, first.B16;       \
	VAND  V9.B16, bit.B16, up.B16;      \ // 7
	VSUB  top.B16, width.B16, down.B16; \
	VADD  down.B16, up.B16, up.B16;     \
	VSUB  up.B16, V28.B16, up.B16;      \ // 0
	VADD  width.B16, bit.B16, bit.B16

// RAISE_FIELD follows that plan as far as the shift up, for the quad whose bytes are in
// V0 and V1. It leaves the fields in V2, and the shifts down in V3.
#define RAISE_FIELD(first, up, down) \
	VTBL V6.B16, [first.B16], V2.B16;      \
	VADD V8.B16, V2.B16, V2.B16;           \
	VTBL V2.B16, [V0.B16, V1.B16], V2.B16; \
	VTBL V6.B16, [up.B16], V3.B16;         \
	VUSHL(T4S, 3, 2, 2);                   \
	VTBL V6.B16, [down.B16], V3.B16

// FOLLOW points each repeat in V23 at what its own source points at. V1 has the first
// lane of each quad. A place in the history stays negative, which VTBX passes over.
#define FOLLOW \
	VORR V1.B16, V23.B16, V0.B16; \
	VMOV V23.B16, V2.B16;         \
	VTBX V0.B16, [V2.B16], V23.B16

// func extractNEON(b *batch, tokens, symbols, extra *byte, n int, at *cursor, lowBits uint, t *classTables) bool
//
// All that the symbols alone decide is worked out for a group at once, in bytes. Then
// each quad of sequences widens its share of that plan to words, and follows it. A
// quad's bits, at most 7 + 4*57 from the start of a byte, lie within two vectors.
//
// The plan:
//	V10 to V13  runs: first byte, shift up, shift down, base
//	V14 to V18  lengths: the same, with two bytes of base
//	V19 to V22  offsets: the same, with what to take off for the low bits
//	V23         where each finds its offset among V24 to V26
// Throughout:
//	V24, V25    the history, and in V26 the quad's new offsets
//	V27         the bit at which the group starts, in each word
//	V28         zero
//	V29, V30    the greatest token, and the greatest width of an offset
//	V31         lowBits, in each byte
TEXT ·extractNEON(SB), NOSPLIT, $16-65
	MOVD  b+0(FP), BATCH
	MOVD  tokens+8(FP), TOKENS
	MOVD  symbols+16(FP), SYMBOLS
	MOVD  extra+24(FP), EXTRA
	MOVD  n+32(FP), LEFT
	MOVD  at+40(FP), CURSOR
	MOVD  lowBits+48(FP), LOWBITS
	MOVD  t+56(FP), TABLES
	MOVD  $indexes<>(SB), INDEXES
	ADD   $(batch_history+4*(const_group-const_History)), BATCH, R19
	VLD1  (R19), [V24.S4, V25.S4]
	MOVD  cursor_bit(CURSOR), R11
	VDUP  R11, V27.S4
	VMOVI $0, V28.B16
	VMOVI $0, V29.B16
	VMOVI $0, V30.B16
	VDUP  LOWBITS, V31.B16
	MOVD  $1, R12
	LSL   LOWBITS, R12
	SUB   $1, R12          // the mask of the low bits
	MOVD  $starts-16(SP), STARTS
	ADD   $16, STARTS, END
	MOVD  $0x03020100, R13 // the bytes of a word
	MOVD  $0x80000000, R14

group:
	// Split the tokens. Times 41/1024 divides all valid ones by LengthClasses.
	FMOVQ.P 16(TOKENS), F0
	VUMAX   V0.B16, V29.B16, V29.B16
	VMOVI   $41, V1.B16
	VUMULL(T8B, 1, 0, 2)
	VUMULL(T16B, 1, 0, 3)
	VUZP2   V3.B16, V2.B16, V1.B16
	VUSHR   $2, V1.B16, V1.B16               // the runs' classes
	VMOVI   $const_LengthClasses, V2.B16
	VMLS(T16B, 2, 1, 0)                      // the lengths'
	FLDPQ   classTables_runWidths(TABLES), (F2, F3)
	VTBL    V1.B16, [V2.B16], V4.B16         // the runs' widths
	VTBL    V1.B16, [V3.B16], V13.B16
	FLDPQ   classTables_lengthWidths(TABLES), (F2, F3)
	VTBL    V0.B16, [V2.B16, V3.B16], V5.B16 // the lengths'
	FLDPQ   classTables_lengthLows(TABLES), (F2, F3)
	VTBL    V0.B16, [V2.B16, V3.B16], V17.B16
	FLDPQ   classTables_lengthHighs(TABLES), (F2, F3)
	VTBL    V0.B16, [V2.B16, V3.B16], V18.B16

	// Split the offset symbols. A repeat counts as one of the first class, which has no bits.
	FMOVQ.P 16(SYMBOLS), F3
	VMOVI   $const_History, V8.B16
	VUQSUB(T16B, 8, 3, 0)
	VDUP    R12, V22.B16
	VBIC(0, 22, 22)
	VSUB    V31.B16, V28.B16, V1.B16
	VUSHL(T16B, 1, 0, 6)
	VUMAX   V6.B16, V30.B16, V30.B16
	VMOVI   $(const_offsetClasses-1), V0.B16
	VUMIN   V0.B16, V6.B16, V6.B16 // the offsets' widths, bounded even if invalid

	// A sequence points at its own lane of the quad, or so many before as its symbol
	// says. Two rounds of following lead each to a new offset or into the history.
	FLDPQ LANES(INDEXES), (F23, F1)
	FMOVQ AGES(INDEXES), F0
	VTBL  V3.B16, [V0.B16], V0.B16
	VSUB  V0.B16, V23.B16, V23.B16
	FOLLOW
	FOLLOW
	VADD  V8.B16, V23.B16, V23.B16
	VSHL  $2, V23.B16, V23.B16

	// Find the byte at which each quad starts, and each sequence's bit from there.
	VADD  V4.B16, V5.B16, V0.B16
	VADD  V6.B16, V0.B16, V0.B16
	VMOVI $1, V7.B16
	VMUL(T4S, 7, 0, 1)      // running sums within each quad
	VSUB  V0.B16, V1.B16, V0.B16
	VUSHR $24, V1.S4, V1.S4 // the quads' totals
	VMOV  V1.B16, V2.B16
	RUNNING_SUMS(V2, V28, V3)
	VADD  V27.S4, V2.S4, V2.S4
	VDUP  V2.S[3], V27.S4
	VSUB  V1.S4, V2.S4, V2.S4
	VUSHR $3, V2.S4, V1.S4
	FMOVQ F1, (STARTS)
	VSHL  $3, V1.S4, V1.S4
	VSUB  V1.S4, V2.S4, V2.S4
	VMLA(T4S, 7, 2, 0)

	VMOVI $7, V9.B16
	VMOVI $32, V1.B16
	VMOVI $31, V2.B16 // which leaves room for an offset's leading 1
	PLAN_FIELD(V0, V4, V1, V10, V11, V12)
	PLAN_FIELD(V0, V5, V1, V14, V15, V16)
	PLAN_FIELD(V0, V6, V2, V19, V20, V21)

	FLDPQ PICKS(INDEXES), (F6, F7)
	VMOVI $4, V5.B16
	VDUP  R13, V8.S4
	VDUP  R14, V9.S4
	MOVD  STARTS, QUAD

quad:
	MOVWU.P 4(QUAD), R11
	ADD     EXTRA, R11
	VLD1    (R11), [V0.B16, V1.B16]

	RAISE_FIELD(V10, V11, V12)
	VUSHL(T4S, 3, 2, 2)
	VTBL  V7.B16, [V13.B16], V3.B16
	VADD  V3.S4, V2.S4, V2.S4
	FMOVQ F2, batch_runs(BATCH)

	RAISE_FIELD(V14, V15, V16)
	VUSHL(T4S, 3, 2, 2)
	VTBL  V7.B16, [V17.B16, V18.B16], V3.B16
	VADD  V3.S4, V2.S4, V2.S4
	FMOVQ F2, batch_lengths(BATCH)

	RAISE_FIELD(V19, V20, V21)
	VORR V9.B16, V2.B16, V2.B16
	VUSHL(T4S, 3, 2, 2)
	VUSHL(T4S, 31, 2, 2)
	VTBL V7.B16, [V22.B16], V3.B16
	VSUB V3.S4, V2.S4, V26.S4

	VTBL  V6.B16, [V23.B16], V2.B16
	VADD  V8.B16, V2.B16, V2.B16
	VTBL  V2.B16, [V24.B16, V25.B16, V26.B16], V2.B16
	FMOVQ F2, batch_sources(BATCH)
	VMOV  V25.B16, V24.B16
	VMOV  V2.B16, V25.B16

	VADD V5.B16, V6.B16, V6.B16
	VADD V5.B16, V7.B16, V7.B16
	ADD  $16, BATCH
	CMP  END, QUAD
	BNE  quad

	SUBS $const_group, LEFT
	BNE  group

	VST1 [V24.S4, V25.S4], (R19)
	VMOV V27.S[0], R11
	MOVD R11, cursor_bit(CURSOR)
	VUMAXV(T16B, 29, 29)
	VUMAXV(T16B, 30, 30)
	VMOV V29.B[0], R11
	VMOV V30.B[0], R12
	CMP  $(const_RunClasses*const_LengthClasses), R11
	CCMP LO, R12, $const_offsetClasses, $0b0010
	CSET LO, R11
	MOVB R11, ret+64(FP)
	RET

// LOCATE takes a quad's runs, lengths and offsets, and leaves its sources in place of the
// offsets. V16 has the position before it in each word, V17 sums the runs, V18 collects
// the signs of the sources, and V19 is zero.
#define LOCATE(runs, lengths, offsets) \
	VADD runs.S4, V17.S4, V17.S4;            \
	VADD lengths.S4, runs.S4, runs.S4;       \
	RUNNING_SUMS(runs, V19, V6);             \
	VADD V16.S4, runs.S4, runs.S4;           \ // where the matches end
	VDUP runs.S[3], V16.S4;                  \
	VADD lengths.S4, offsets.S4, offsets.S4; \
	VSUB offsets.S4, runs.S4, offsets.S4;    \
	VORR offsets.B16, V18.B16, V18.B16

// func locateNEON(b *batch, n int, at *cursor) bool
TEXT ·locateNEON(SB), NOSPLIT, $0-25
	MOVD  b+0(FP), BATCH
	MOVD  n+8(FP), LEFT
	MOVD  at+16(FP), CURSOR
	ADD   $batch_runs, BATCH, R3
	ADD   $batch_lengths, BATCH, R4
	ADD   $batch_sources, BATCH, R5
	MOVD  cursor_pos(CURSOR), R6
	VDUP  R6, V16.S4
	VMOVI $0, V17.B16
	VMOVI $0, V18.B16
	VMOVI $0, V19.B16

quads:
	FLDPQ.P 32(R3), (F0, F1)
	FLDPQ.P 32(R4), (F2, F3)
	FLDPQ   (R5), (F4, F5)
	LOCATE(V0, V2, V4)
	LOCATE(V1, V3, V5)
	FSTPQ   (F4, F5), (R5)
	ADD     $32, R5
	SUBS    $8, LEFT
	BNE     quads

	VMOV  V16.S[0], R6
	MOVD  R6, cursor_pos(CURSOR)
	VADDV V17.S4, V17
	VMOV  V17.S[0], R6
	MOVD  cursor_literals(CURSOR), R7
	ADD   R6, R7
	MOVD  R7, cursor_literals(CURSOR)
	VUMAXV(T4S, 18, 18)
	VMOV  V18.S[0], R6
	CMPW  $0, R6
	CSET  GE, R6
	MOVB  R6, ret+24(FP)
	RET
