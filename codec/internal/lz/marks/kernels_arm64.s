//go:build !purego

#include "go_asm.h"
#include "textflag.h"

#define DST    R0
#define BITMAP R1
#define LEFT   R2
#define FIRST  R3
#define TABLE  R4
#define ONES   R5
#define TOP    R6
#define MARKS R7
#define COUNT  R8
#define STARTS R9

// TAKE_ONE moves the highest mark of MARKS into position. Without one, it gives junk.
#define TAKE_ONE(position) \
	CLZ  MARKS, position;    \
	LSR  position, TOP, R12; \
	BIC  R12, MARKS;         \
	ADDW FIRST, position

// LIST_BYTE writes eight positions for byte i, of which the next byte overwrites
// those not wanted. The halfwords of place hold 8*i, and the words of V3 FIRST.
#define LIST_BYTE(i, place) \
	UBFX    $(8*i), MARKS, $8, R10;  \
	UBFX    $(8*i), STARTS, $8, R11; \
	FMOVD   (TABLE)(R10<<3), F0;     \
	ADD     R11<<2, DST, R11;        \
	VUADDW  V0.B8, place.H8, V0.H8;  \
	VUADDW  V0.H4, V3.S4, V1.S4;     \
	VUADDW2 V0.H8, V3.S4, V2.S4;     \
	FSTPQ   (F1, F2), (R11)

// func listNEON(dst *uint32, bitmap []uint64, first uint32, setBits *[256]uint64) int
TEXT ·listNEON(SB), NOSPLIT, $0-56
	MOVD  dst+0(FP), DST
	MOVD  bitmap_base+8(FP), BITMAP
	MOVD  bitmap_len+16(FP), LEFT
	MOVWU first+32(FP), FIRST
	MOVD  setBits+40(FP), TABLE
	MOVD  $const_Ones, ONES
	MOVD  $(1<<63), TOP
	MOVD  $8, R10
	VMOVI $0, V16.B16
	VDUP  R10, V17.H8
	VADD  V17.H8, V17.H8, V18.H8
	VADD  V17.H8, V18.H8, V19.H8
	VADD  V17.H8, V19.H8, V20.H8
	VADD  V17.H8, V20.H8, V21.H8
	VADD  V17.H8, V21.H8, V22.H8
	VADD  V17.H8, V22.H8, V23.H8

word:
	FMOVD  (BITMAP), F0
	MOVD.P 8(BITMAP), MARKS
	VCNT   V0.B8, V0.B8
	FMOVD  F0, STARTS
	MUL    ONES, STARTS // running sums of the bytes' marks
	LSR    $56, STARTS, COUNT
	CMP    $4, COUNT
	BLS    few

	LSL  $8, STARTS
	VDUP FIRST, V3.S4
	LIST_BYTE(0, V16)
	LIST_BYTE(1, V17)
	LIST_BYTE(2, V18)
	LIST_BYTE(3, V19)
	LIST_BYTE(4, V20)
	LIST_BYTE(5, V21)
	LIST_BYTE(6, V22)
	LIST_BYTE(7, V23)

next:
	ADD  COUNT<<2, DST
	ADDW $const_Span, FIRST
	SUBS $1, LEFT
	BNE  word

	MOVD dst+0(FP), R10
	SUB  R10, DST
	LSR  $2, DST
	MOVD DST, ret+48(FP)
	RET

few:
	RBIT MARKS, MARKS
	TAKE_ONE(R10)
	TAKE_ONE(R11)
	STPW (R10, R11), (DST)
	TAKE_ONE(R10)
	TAKE_ONE(R11)
	STPW (R10, R11), 8(DST)
	B    next
