//go:build !purego

#include "go_asm.h"
#include "textflag.h"
#include "../../cpu/neon_arm64.h"

#define BITMAP    R0
#define LEFT      R1
#define SRC       R2
#define LACKING   R5

// UNMARK clears the marks in V4 to V7 where V16 to V19 are set.
#define UNMARK \
	VBIC(16, 4, 4); \
	VBIC(17, 5, 5); \
	VBIC(18, 6, 6); \
	VBIC(19, 7, 7)

// func markNEON(bitmap []uint64, src *byte, distances []int, lacking byte)
TEXT ·markNEON(SB), NOSPLIT, $0-57
	MOVD  bitmap_base+0(FP), BITMAP
	MOVD  bitmap_len+8(FP), LEFT
	MOVD  src+24(FP), SRC
	MOVD  distances_base+32(FP), R3
	MOVD  distances_len+40(FP), R4
	MOVBU lacking+56(FP), LACKING
	VDUP  LACKING, V25.B16
	LOAD_BIT_WEIGHTS(V27)

span:
	VLD1 (SRC), [V0.B16, V1.B16, V2.B16, V3.B16]
	ADD  $1, SRC, R6
	VLD1 (R6), [V20.B16, V21.B16, V22.B16, V23.B16]
	VCMHI(T16B, 0, 20, 4)
	VCMHI(T16B, 1, 21, 5)
	VCMHI(T16B, 2, 22, 6)
	VCMHI(T16B, 3, 23, 7)
	CBNZ LACKING, lack

neighbours:
	MOVD R4, R7
	CBZ  R7, runs

neighbour:
	SUB  $1, R7
	MOVD (R3)(R7<<3), R6
	ADD  SRC, R6
	VLD1 (R6), [V16.B16, V17.B16, V18.B16, V19.B16]
	VCMHI(T16B, 16, 0, 16)
	VCMHI(T16B, 17, 1, 17)
	VCMHI(T16B, 18, 2, 18)
	VCMHI(T16B, 19, 3, 19)
	UNMARK
	CBNZ R7, neighbour

runs:
	VCMEQ  V20.B16, V0.B16, V0.B16
	VCMEQ  V21.B16, V1.B16, V1.B16
	VCMEQ  V22.B16, V2.B16, V2.B16
	VCMEQ  V23.B16, V3.B16, V3.B16
	GATHER_BITS(V0, V1, V2, V3, V27)
	GATHER_BITS(V4, V5, V6, V7, V27)
	FMOVD  F0, R6
	FMOVD  F4, R7
	AND    R6>>1, R6
	AND    R6>>2, R6
	BIC    R6<<2, R6 // the first two bytes of each run
	ORR    R6, R7
	MOVD.P R7, 8(BITMAP)
	ADD    $64, SRC
	SUBS   $1, LEFT
	BNE    span
	RET

lack:
	VLD1   (SRC), [V16.B16, V17.B16, V18.B16, V19.B16]
	VCMTST V25.B16, V16.B16, V16.B16
	VCMTST V25.B16, V17.B16, V17.B16
	VCMTST V25.B16, V18.B16, V18.B16
	VCMTST V25.B16, V19.B16, V19.B16
	UNMARK
	B      neighbours
