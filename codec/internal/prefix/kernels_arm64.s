//go:build !purego

#include "textflag.h"
#include "../cpu/neon_arm64.h"

#define SYMBOLS R0
#define LEAVES  R1
#define COUNTS  R2
#define SIZE    R3
#define SRC     R4
#define FIRST   R5
#define PRESENT R6

// FIND_USED sets each byte of v to FF or 00, as each of the next 16 counts is above zero.
#define FIND_USED(v) \
	VLD1.P 64(SRC), [V4.S4, V5.S4, V6.S4, V7.S4]; \
	VCMTST V4.S4, V4.S4, V4.S4;                   \
	VCMTST V5.S4, V5.S4, V5.S4;                   \
	VCMTST V6.S4, V6.S4, V6.S4;                   \
	VCMTST V7.S4, V7.S4, V7.S4;                   \
	VUZP1  V5.H8, V4.H8, V4.H8;                   \
	VUZP1  V7.H8, V6.H8, V6.H8;                   \
	VUZP1  V6.B16, V4.B16, v.B16

// func gatherNEON(symbols *[256]uint8, leaves *[256]uint64, counts *[256]uint32) int
TEXT ·gatherNEON(SB), NOSPLIT, $0-32
	MOVD symbols+0(FP), SYMBOLS
	MOVD leaves+8(FP), LEAVES
	MOVD counts+16(FP), COUNTS
	MOVD COUNTS, SRC
	MOVD $0, SIZE
	MOVD $0, FIRST
	LOAD_BIT_WEIGHTS(V16)

quarter:
	FIND_USED(V0)
	FIND_USED(V1)
	FIND_USED(V2)
	FIND_USED(V3)
	GATHER_BITS(V0, V1, V2, V3, V16)
	FMOVD F0, PRESENT
	CBZ   PRESENT, next

symbol:
	RBIT  PRESENT, R7
	CLZ   R7, R7
	ADD   FIRST, R7
	MOVB  R7, (SYMBOLS)(SIZE)
	MOVWU (COUNTS)(R7<<2), R7
	ADD   R7<<8, SIZE, R7
	MOVD  R7, (LEAVES)(SIZE<<3)
	ADD   $1, SIZE
	SUB   $1, PRESENT, R7
	ANDS  R7, PRESENT
	BNE   symbol

next:
	ADD  $64, FIRST
	CMP  $256, FIRST
	BNE  quarter
	MOVD SIZE, ret+24(FP)
	RET
