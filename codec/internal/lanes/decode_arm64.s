//go:build !purego

#include "go_asm.h"
#include "textflag.h"
#include "../cpu/neon_arm64.h"

#define PAIRS R0
#define DST   R1
#define SRC   R2
#define LEFT  R3

#define TABLE  R4
#define SIZES  R5
#define LISTS  R6
#define LENGTH R7
#define WIDTH  R8
#define MEAN   R9
#define SPAN   R10

// func fillNEON(t *lookupTable, lists *symbolLists, symbols, lengths *[256]uint8, size int, woven bool)
TEXT ·fillNEON(SB), NOSPLIT, $0-41
	MOVD t+0(FP), TABLE
	MOVD lists+8(FP), R11
	ADD  $symbolLists_sizes, R11, SIZES
	ADD  $symbolLists_symbols, R11, LISTS
	STP  (ZR, ZR), (SIZES)
	STP  (ZR, ZR), 16(SIZES)
	MOVD symbols+16(FP), R14
	MOVD lengths+24(FP), R15
	MOVD size+32(FP), LEFT

sort:
	MOVBU.P 1(R15), LENGTH
	MOVBU.P 1(R14), R11
	MOVHU   (SIZES)(LENGTH<<1), R12
	ADD     LENGTH<<8, LISTS, R13
	MOVB    R11, (R13)(R12)
	ADD     $1, R12
	MOVH    R12, (SIZES)(LENGTH<<1)
	SUBS    $1, LEFT
	BNE     sort

	MOVD  $const_maxLength, WIDTH
	MOVBU woven+40(FP), R11
	CBNZ  R11, fill

narrow:
	MOVHU (SIZES)(WIDTH<<1), R11
	CBNZ  R11, fill
	SUB   $1, WIDTH
	B     narrow

fill:
	ADD  $lookupTable_pairs, TABLE, PAIRS
	MOVD $0, LENGTH
	MOVD $0, MEAN
	MOVD $2, SPAN
	LSL  WIDTH, SPAN // the bytes of the table that a code of this length takes

longer:
	ADD   $1, LENGTH
	LSR   $1, SPAN
	MOVHU (SIZES)(LENGTH<<1), LEFT
	LSL   $1, MEAN
	MADD  LENGTH, MEAN, LEFT, MEAN
	CBZ   LEFT, filled
	ADD   LENGTH<<8, LISTS, SRC
	VDUP  LENGTH, V1.B16
	CMP   $16, SPAN
	BHI   wide

single:
	// What overshoots is overwritten next, or lands in the table's spare room.
	VLD1R.P 1(SRC), [V0.B16]
	VZIP1   V0.B16, V1.B16, V0.B16
	FMOVQ   F0, (PAIRS)
	ADD     SPAN, PAIRS
	SUBS    $1, LEFT
	BNE     single
	B       filled

wide:
	VLD1R.P 1(SRC), [V0.B16]
	VZIP1   V0.B16, V1.B16, V0.B16
	MOVD    SPAN, R11

more:
	FSTPQ.P (F0, F0), 32(PAIRS)
	SUBS    $32, R11
	BNE     more
	SUBS    $1, LEFT
	BNE     wide

filled:
	CMP WIDTH, LENGTH
	BLO longer

	// MEAN has doubled with each length so far, and does so for the rest.
	MOVD $const_maxLength, R11
	SUB  WIDTH, R11
	LSL  R11, MEAN
	MOVD MEAN, lookupTable_mean(TABLE)
	MOVD WIDTH, lookupTable_width(TABLE)
	RET

#define FOUND  R5
#define STARTS R6
#define SHIFT  R7

// A reader has a window of bits, the first on top; a count of those that are good, in
// the low six bits of a register; and the place in SRC of the bytes that follow them.
#define OWN_WINDOW   R8
#define OWN_COUNT    R9
#define OWN_AT       R10
#define SCOUT_WINDOW R11
#define SCOUT_COUNT  R12
#define SCOUT_AT     R13

// START starts a reader at bit.
#define START(bit, window, count, at) \
	LSR  $3, bit, at;       \
	AND  $7, bit, R14;      \
	MOVD (SRC)(at), window; \
	REV  window, window;    \
	LSL  R14, window;       \
	ADD  $7, at;            \
	MOVD $56, count;        \
	SUB  R14, count

// TOP_UP brings a window to 56 bits or more. Its load does not depend on the stride
// before, so the next stride need not wait for it.
#define TOP_UP(window, count, at) \
	MOVD (SRC)(at), R14;   \
	REV  R14, R14;         \
	LSR  count, R14;       \
	ORR  R14, window;      \
	MVN  count, R14;       \
	UBFX $3, R14, $3, R14; \
	ADD  R14, at;          \
	ORR  $56, count

// TELL sets R14 to the bit that a reader has come to.
#define TELL(count, at) \
	AND $63, count, R14; \
	NEG R14, R14;        \
	ADD at<<3, R14

// NEXT decodes one symbol.
#define NEXT(window, count, out) \
	LSR   SHIFT, window, R14;   \
	MOVHU (PAIRS)(R14<<1), R14; \
	LSL   R14, window;          \
	SUB   R14, count;           \
	LSR   $8, R14;              \
	MOVB  R14, out

#define BESIDE(i) \
	NEXT(OWN_WINDOW, OWN_COUNT, (i)(DST)); \
	NEXT(SCOUT_WINDOW, SCOUT_COUNT, (i)(FOUND))

// func decodeBesideScalar(t *lookupTable, dst []byte, src *byte, bit uint) uint
TEXT ·decodeBesideScalar(SB), NOSPLIT, $0-56
	MOVD t+0(FP), TABLE
	MOVD dst_base+8(FP), DST
	MOVD dst_len+16(FP), LEFT
	MOVD src+32(FP), SRC
	ADD  $lookupTable_pairs, TABLE, PAIRS
	ADD  $(lookupTable_scout+scout_symbols), TABLE, FOUND
	ADD  $(lookupTable_scout+scout_starts), TABLE, STARTS
	MOVD lookupTable_width(TABLE), SHIFT
	NEG  SHIFT, SHIFT // shifts count modulo 64
	MOVD bit+40(FP), R15
	START(R15, OWN_WINDOW, OWN_COUNT, OWN_AT)
	MOVD lookupTable_mean(TABLE), R14
	MUL  LEFT, R14
	ADD  R14>>const_maxLength, R15
	START(R15, SCOUT_WINDOW, SCOUT_COUNT, SCOUT_AT)
	MOVW R15, (STARTS)

stride:
	TOP_UP(OWN_WINDOW, OWN_COUNT, OWN_AT)
	TOP_UP(SCOUT_WINDOW, SCOUT_COUNT, SCOUT_AT)
	BESIDE(0)
	BESIDE(1)
	BESIDE(2)
	BESIDE(3)
	BESIDE(4)
	TELL(SCOUT_COUNT, SCOUT_AT)
	MOVW.W R14, 4(STARTS)
	ADD    $const_stride, DST
	ADD    $const_stride, FOUND
	SUBS   $const_stride, LEFT
	BNE    stride

	TELL(OWN_COUNT, OWN_AT)
	MOVD R14, ret+48(FP)
	RET

#define LANES  R4
#define UNREAD R5
#define TAKEN  R6
#define WORK   R7

// FETCH loads, for pair i of a group's lanes, its shuffle into V6 and its bytes into
// V<stream>. Byte i of R10 names the row at R8, and byte i of R11 the place at SRC (R2).
#define FETCH(i, stream) \
	UBFX $(8*i), R10, $8, R12; \
	UBFX $(8*i), R11, $8, R13; \
	LOAD_ROW(8, 12, 6);        \
	LOAD_BYTES(2, 13, stream)

// REFILL_FOUR tops up two pairs from pair i on, and hands their queued bits on. The
// low byte of each half of V0 has the shift that brings the next pair's to the top.
#define REFILL_FOUR(i) \
	FLDPQ (16*i)(TAKEN), (F2, F4);          \
	FETCH(i, 3);                            \
	VTBL  V6.B16, [V2.B16, V3.B16], V2.B16; \
	FETCH((i+1), 5);                        \
	VTBL  V6.B16, [V4.B16, V5.B16], V4.B16; \
	FSTPQ (F2, F4), (16*i)(TAKEN);          \
	VUSHR $8, V0.D2, V1.D2;                 \
	VUSHL(T2D, 0, 2, 2);                    \
	VUSHL(T2D, 1, 4, 4);                    \
	VUSHR $16, V0.D2, V0.D2;                \
	FSTPQ (F2, F4), (16*i)(WORK)

// LOOK_UP loads the pair for the code at the top of window.
#define LOOK_UP(window, pair) \
	LSR   $(64-const_maxLength), window, pair; \
	MOVHU (PAIRS)(pair<<1), pair

// FOLLOW passes over the code of the last pair, and adds the next to pairs as number i.
#define FOLLOW(i, window, last, pair, pairs) \
	LSL last, window;      \
	LOOK_UP(window, pair); \
	ORR pair<<(16*i), pairs

// func decodeRoundNEON(l *laneState, t *lookupTable, dst *[roundSymbols]byte, src *[roundReach]byte, shuffles *[64][16]byte) int
//
// Vectors keep the books, for groups of 16 lanes. Only the lookups, for which NEON
// has no gather, are scalar. Each of the three passes covers all lanes before the
// next starts, so that no load waits for stores of another size.
TEXT ·decodeRoundNEON(SB), NOSPLIT, $0-48
	MOVD  l+0(FP), LANES
	MOVD  src+24(FP), SRC
	MOVD  shuffles+32(FP), R8
	MOVD  $0x0101010101010101, R9
	VMOVI $const_maxQueued, V16.B16
	VMOVI $64, V17.B16
	VMOVQ $0x0E0C0A0806040200, $0x0F0D0B0907050301, V18 // even lanes, then odd ones
	ADD   $laneState_unread, LANES, UNREAD
	ADD   $laneState_taken, LANES, TAKEN
	ADD   $laneState_work, LANES, WORK
	MOVD  $const_laneCount, LEFT

refill:
	FMOVQ (UNREAD), F0
	VSUB  V0.B16, V16.B16, V1.B16
	VUSHR $3, V1.B16, V1.B16 // the bytes that each lane takes
	VSHL  $3, V1.B16, V2.B16
	VADD  V2.B16, V0.B16, V0.B16
	FMOVQ F0, (UNREAD)
	VSUB  V0.B16, V17.B16, V0.B16
	VTBL  V18.B16, [V0.B16], V0.B16
	VTBL  V18.B16, [V1.B16], V1.B16
	VMOV  V1.D[0], R12
	VMOV  V1.D[1], R13
	ADD   R13<<3, R12, R10
	ADD   R13, R12
	MUL   R9, R12, R14       // running sums: where each pair's bytes end
	LSL   $8, R14, R11
	REFILL_FOUR(0)
	REFILL_FOUR(2)
	REFILL_FOUR(4)
	REFILL_FOUR(6)
	ADD   R14>>56, SRC
	ADD   $16, UNREAD
	ADD   $(16*8), TAKEN
	ADD   $(16*8), WORK
	SUBS  $16, LEFT
	BNE   refill

	MOVD src+24(FP), R8
	SUB  R8, SRC
	MOVD SRC, ret+40(FP)

	MOVD t+8(FP), PAIRS
	ADD  $lookupTable_pairs, PAIRS
	ADD  $laneState_work, LANES, WORK
	MOVD $const_laneCount, LEFT

lookups:
	LDP  (WORK), (R8, R9)
	LDP  16(WORK), (R10, R11)
	LOOK_UP(R8, R12)
	LOOK_UP(R9, R13)
	LOOK_UP(R10, R14)
	LOOK_UP(R11, R15)
	FOLLOW(1, R8, R12, R19, R12)
	FOLLOW(1, R9, R13, R20, R13)
	FOLLOW(1, R10, R14, R21, R14)
	FOLLOW(1, R11, R15, R22, R15)
	FOLLOW(2, R8, R19, R19, R12)
	FOLLOW(2, R9, R20, R20, R13)
	FOLLOW(2, R10, R21, R21, R14)
	FOLLOW(2, R11, R22, R22, R15)
	FOLLOW(3, R8, R19, R19, R12)
	FOLLOW(3, R9, R20, R20, R13)
	FOLLOW(3, R10, R21, R21, R14)
	FOLLOW(3, R11, R22, R22, R15)
	STP  (R12, R13), (WORK)
	STP  (R14, R15), 16(WORK)
	ADD  $32, WORK
	SUBS $4, LEFT
	BNE  lookups

	MOVD dst+16(FP), DST
	ADD  $laneState_unread, LANES, UNREAD
	ADD  $laneState_work, LANES, WORK
	MOVD $const_laneCount, LEFT

split:
	// The high bytes of the pairs are the symbols, and the low ones what they used up.
	VLD1.P 64(WORK), [V0.B16, V1.B16, V2.B16, V3.B16]
	VLD1.P 64(WORK), [V4.B16, V5.B16, V6.B16, V7.B16]
	VUZP2  V1.B16, V0.B16, V16.B16
	VUZP2  V3.B16, V2.B16, V17.B16
	VUZP2  V5.B16, V4.B16, V18.B16
	VUZP2  V7.B16, V6.B16, V19.B16
	VST1.P [V16.B16, V17.B16, V18.B16, V19.B16], 64(DST)
	VUZP1  V1.B16, V0.B16, V0.B16
	VUZP1  V3.B16, V2.B16, V1.B16
	VUZP1  V5.B16, V4.B16, V2.B16
	VUZP1  V7.B16, V6.B16, V3.B16
	VADDP  V1.B16, V0.B16, V0.B16
	VADDP  V3.B16, V2.B16, V1.B16
	VADDP  V1.B16, V0.B16, V0.B16
	FMOVQ  (UNREAD), F1
	VSUB   V0.B16, V1.B16, V1.B16
	FMOVQ  F1, (UNREAD)
	ADD    $16, UNREAD
	SUBS   $16, LEFT
	BNE    split
	RET
