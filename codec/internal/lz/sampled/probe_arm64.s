//go:build !purego

#include "go_asm.h"
#include "textflag.h"
#include "kernels_arm64.h"

#define POSITIONS   R0
#define SOURCES     R1
#define LEFT        R2
#define WINDOW      R3
#define SHORT       R4
#define SHORT_TIMES R5
#define SHORT_SHIFT R6
#define LONG        R7
#define LONG_TIMES  R8
#define LONG_SHIFT  R9
#define NEXT_CHUNK  R10

// START_SWAPS takes the work in R11 and the short table in R12.
#define START_SWAPS \
	FIELD(work_positions, R11, POSITIONS);   \
	FIELD(work_sources, R11, SOURCES);       \
	MOVD table_entries(R12), SHORT;          \
	MOVD table_multiplier(R12), SHORT_TIMES; \
	MOVD table_shift(R12), SHORT_SHIFT;      \
	ADD  $const_chunkSize, WINDOW, NEXT_CHUNK

// SWAP_FOUR runs swap on the next four positions, and stores the sources that it leaves
// in their place. It asks for the next chunk's text (R10) while this one is worked on.
#define SWAP_FOUR(swap) \
	LDPW   8(POSITIONS), (R21, R22);  \
	LDPW.P 16(POSITIONS), (R19, R20); \
	PREFETCH(10, 19);                 \
	swap(R19);                        \
	swap(R20);                        \
	swap(R21);                        \
	swap(R22);                        \
	STPW   (R19, R20), (SOURCES);     \
	STPW   (R21, R22), 8(SOURCES);    \
	ADD    $16, SOURCES

#define SWAP_ONE(position) \
	MOVD  (WINDOW)(position), R11; \
	MULW  LONG_TIMES, R11, R12;    \ // the check
	MUL   SHORT_TIMES, R11;        \
	LSR   SHORT_SHIFT, R11;        \
	ADDW  R12, position, R13;      \
	MOVWU (SHORT)(R11<<2), R14;    \
	MOVW  R13, (SHORT)(R11<<2);    \
	SUBW  R12, R14, position

// func swapOneScalar(w *work, n int, text *byte, short *table)
TEXT ·swapOneScalar(SB), NOSPLIT, $0-32
	MOVD w+0(FP), R11
	MOVD n+8(FP), LEFT
	MOVD text+16(FP), WINDOW
	MOVD short+24(FP), R12
	START_SWAPS
	MOVD $const_longMultiplier, LONG_TIMES

four:
	SWAP_FOUR(SWAP_ONE)
	SUBS $4, LEFT
	BNE  four
	RET

#define SWAP_TWO(position) \
	MOVD  (WINDOW)(position), R11; \
	MUL   LONG_TIMES, R11, R12;    \ // its low half is the check
	MUL   SHORT_TIMES, R11;        \
	LSR   LONG_SHIFT, R12, R15;    \
	LSR   SHORT_SHIFT, R11;        \
	ADDW  R12, position, R13;      \
	MOVWU (LONG)(R15<<2), R16;     \
	MOVWU (SHORT)(R11<<2), R14;    \
	MOVW  R13, (LONG)(R15<<2);     \
	MOVW  R13, (SHORT)(R11<<2);    \
	SUBW  R12, R16;                \
	SUBW  R12, R14;                \
	CMPW  position, R16;           \
	CSELW LO, R16, R14, position

// func swapTwoScalar(w *work, n int, text *byte, short, long *table)
TEXT ·swapTwoScalar(SB), NOSPLIT, $0-40
	MOVD w+0(FP), R11
	MOVD n+8(FP), LEFT
	MOVD text+16(FP), WINDOW
	MOVD short+24(FP), R12
	START_SWAPS
	MOVD long+32(FP), R12
	MOVD table_entries(R12), LONG
	MOVD table_multiplier(R12), LONG_TIMES
	MOVD table_shift(R12), LONG_SHIFT

four:
	SWAP_FOUR(SWAP_TWO)
	SUBS $4, LEFT
	BNE  four
	RET

// How many bytes of POSITIONS (R0) and SOURCES (R1) are read, and kept.
#define READ R3
#define KEPT R4

// func keepHitsNEON(w *work, n int, sifts *[16][16]byte) int
TEXT ·keepHitsNEON(SB), NOSPLIT, $0-32
	MOVD  w+0(FP), R11
	FIELD(work_positions, R11, POSITIONS)
	FIELD(work_sources, R11, SOURCES)
	MOVD  n+8(FP), LEFT
	LSL   $2, LEFT
	MOVD  sifts+16(FP), R25
	START_SIFTING
	SPLAT($(const_reach-1), V16)
	VMOVI $0, V2.B16
	MOVD  $0, READ
	MOVD  $0, KEPT

four:
	LOAD_BYTES(0, 3, 0)
	LOAD_BYTES(1, 3, 1)
	VSUB  V1.S4, V0.S4, V3.S4         // the offsets
	VEXT  $12, V3.B16, V2.B16, V4.B16 // and those before them
	VMOV  V3.B16, V2.B16
	VCMEQ V3.S4, V4.S4, V4.S4
	VCMHI(T4S, 1, 0, 5)
	VCMHI(T4S, 16, 1, 6)
	VAND  V6.B16, V5.B16, V5.B16
	VBIC(4, 5, 5)
	PLAN_SIFT(V5)
	VTBL  V30.B16, [V0.B16], V0.B16
	VTBL  V30.B16, [V1.B16], V1.B16
	STORE_BYTES(0, 0, 4)
	STORE_BYTES(1, 1, 4)
	ADD   R24>>4, KEPT
	ADD   $16, READ
	CMP   LEFT, READ
	BNE   four

	LSR  $2, KEPT
	MOVD KEPT, ret+24(FP)
	RET
