//go:build !purego

#include "go_asm.h"
#include "textflag.h"
#include "../cpu/neon_arm64.h"

#define SRC  R0
#define LEFT R1

#define SUMS    R2
#define COLUMNS R3

// ADD_LENGTHS adds to sum the lengths of the symbols in v, with junk in the high half
// of each byte. V16 to V23 hold the table.
#define ADD_LENGTHS(v, sum) \
	VAND   V24.B16, v.B16, V8.B16;                               \
	VEOR   V25.B16, V8.B16, V9.B16;                              \
	VTBL   V8.B16, [V16.B16, V17.B16, V18.B16, V19.B16], V8.B16; \
	VTBL   V9.B16, [V20.B16, V21.B16, V22.B16, V23.B16], V9.B16; \
	VORR   V9.B16, V8.B16, V8.B16;                               \
	VCMTST V26.B16, v.B16, V9.B16;                               \
	VSHL   $2, V9.B16, V9.B16;                                   \ // -4 from symbol 128 on
	VUSHL(T16B, 9, 8, 8);                                        \
	VADD   V8.B16, sum.B16, sum.B16

// func sumLengthsNEON(lengths *[128]byte, sums *[roundSymbols]uint8, src []byte)
//
// It takes a column of 64 bytes through all the rounds, so that its sums stay in registers.
TEXT ·sumLengthsNEON(SB), NOSPLIT, $0-40
	MOVD   lengths+0(FP), R4
	VLD1.P 64(R4), [V16.B16, V17.B16, V18.B16, V19.B16]
	VLD1   (R4), [V20.B16, V21.B16, V22.B16, V23.B16]
	VMOVI  $127, V24.B16
	VMOVI  $64, V25.B16
	VMOVI  $128, V26.B16
	MOVD   sums+8(FP), SUMS
	MOVD   src_base+16(FP), R4
	MOVD   $(const_roundSymbols/64), COLUMNS

column:
	VLD1 (SUMS), [V4.B16, V5.B16, V6.B16, V7.B16]
	MOVD R4, SRC
	MOVD src_len+24(FP), LEFT

round:
	VLD1 (SRC), [V0.B16, V1.B16, V2.B16, V3.B16]
	ADD_LENGTHS(V0, V4)
	ADD_LENGTHS(V1, V5)
	ADD_LENGTHS(V2, V6)
	ADD_LENGTHS(V3, V7)
	ADD  $const_roundSymbols, SRC
	SUBS $const_roundSymbols, LEFT
	BNE  round

	VST1.P [V4.B16, V5.B16, V6.B16, V7.B16], 64(SUMS)
	ADD    $64, R4
	SUBS   $1, COLUMNS
	BNE    column
	RET

#define AHEAD R2
#define WORDS R3
#define OUT   R4
#define STATE R5
#define SPARE R6

// PREPEND puts the code for byte i at SRC in front of ahead, and adds its length to room.
#define PREPEND(i, ahead, room) \
	MOVBU (i)(SRC), R11;        \
	MOVD  (WORDS)(R11<<3), R11; \
	LSR   R11, ahead;           \
	ORR   R11, ahead;           \
	ADD   R11, room

// WEAVE winds one lane back over the quad at byte i. The bytes of its refill are the
// last of those that it has queued; the next lane overwrites the others.
#define WEAVE(i, ahead, excess) \
	SUB  excess, SPARE, R11;     \
	LSR  R11, ahead, R11;        \
	REV  R11, R11;               \
	MOVD R11, -8(OUT);           \
	PREPEND(i+3, ahead, excess); \
	PREPEND(i+2, ahead, excess); \
	PREPEND(i+1, ahead, excess); \
	PREPEND(i, ahead, excess);   \
	UBFX $3, excess, $5, R11;    \
	SUB  R11, OUT;               \
	AND  $7, excess

// func weaveRoundsScalar(l *weaver, out, src []byte)
TEXT ·weaveRoundsScalar(SB), NOSPLIT, $0-56
	MOVD l+0(FP), R11
	ADD  $weaver_words, R11, WORDS
	ADD  $weaver_ahead, R11, AHEAD
	MOVD out_base+8(FP), OUT
	MOVD out_len+16(FP), R11
	ADD  R11, OUT
	MOVD src_base+32(FP), SRC
	MOVD src_len+40(FP), LEFT
	ADD  LEFT, SRC
	MOVD $(64-const_minQueued), SPARE

round:
	ADD $(8*const_laneCount), AHEAD, STATE

lanes:
	// The two arrays lie just near enough for one register to reach both.
	SUB $(2*const_quad), SRC
	LDP (weaver_excess-weaver_ahead-16)(STATE), (R9, R10)
	LDP -16(STATE), (R7, R8)
	WEAVE(const_quad, R8, R10)
	WEAVE(0, R7, R9)
	STP (R9, R10), (weaver_excess-weaver_ahead-16)(STATE)
	STP (R7, R8), -16(STATE)
	SUB $16, STATE
	CMP AHEAD, STATE
	BNE lanes

	SUBS $const_roundSymbols, LEFT
	BNE  round
	RET

#define USED    R5
#define PENDING R6

// func writeQuadsScalar(words *[256]prefix.Word, out *byte, used uint, src []byte)
TEXT ·writeQuadsScalar(SB), NOSPLIT, $0-48
	MOVD  words+0(FP), WORDS
	MOVD  out+8(FP), OUT
	MOVD  used+16(FP), USED
	MOVD  src_base+24(FP), SRC
	MOVD  src_len+32(FP), LEFT
	MOVBU (OUT), PENDING
	LSL   $56, PENDING
	MOVD  $-1, R7
	LSR   USED, R7
	BIC   R7, PENDING // the bits of the unfinished byte, at the top

quad:
	MOVBU 3(SRC), R11
	MOVD  (WORDS)(R11<<3), R7
	ADD   R7, USED, R8
	PREPEND(2, R7, R8)
	PREPEND(1, R7, R8)
	PREPEND(0, R7, R8)
	AND   $~0xFF, R7 // the lengths have left junk there
	LSR   USED, R7
	ORR   R7, PENDING
	REV   PENDING, R7
	MOVD  R7, (OUT)
	AND   $7, R8, USED
	AND   $56, R8
	LSL   R8, PENDING
	ADD   R8>>3, OUT
	ADD   $const_quad, SRC
	SUBS  $const_quad, LEFT
	BNE   quad
	RET
