//go:build !purego

#include "go_asm.h"
#include "textflag.h"
#include "../../cpu/neon_arm64.h"

#define LEFT    R0
#define VALUES  R1
#define WIDTHS  R2
#define ENCODER R3
#define LIST    R4
#define FIRST   R5
#define RUNS    R6
#define LENGTHS R7
#define OFFSETS R8
#define OUT     R9

// RECALL_TWO compares the offsets in V2 with the earlier ones of age+1 and of age, and
// shifts the answers into V3 from the top.
#define RECALL_TWO(age) \
	FMOVQ (-4*(age+2))(OFFSETS), F4; \
	VCMEQ V2.S4, V4.S4, V4.S4;       \
	VSRI  $1, V3.S4, V4.S4;          \
	FMOVQ (-4*(age+1))(OFFSETS), F3; \
	VCMEQ V2.S4, V3.S4, V3.S4;       \
	VSRI  $1, V4.S4, V3.S4

// func classifyNEON(e *Encoder, l *List, first, n int, lowBits uint, t *classTables)
//
// It takes four sequences at a time, in two loops, since the constants for both would
// not fit in the registers. The first leaves its extra bits and their widths in the
// place of the four values.
TEXT ·classifyNEON(SB), NOSPLIT, $0-48
	MOVD e+0(FP), ENCODER
	MOVD l+8(FP), LIST
	MOVD first+16(FP), FIRST
	ADD  FIRST<<2, LIST
	MOVD n+24(FP), LEFT
	FIELD(List_Runs, LIST, RUNS)
	FIELD(List_Lengths, LIST, LENGTHS)
	FIELD(Encoder_batch+extras_values, ENCODER, VALUES)
	FIELD(Encoder_Symbols+Symbols_Tokens, ENCODER, OUT)
	ADD  FIRST, OUT

	MOVD  t+40(FP), R10
	FLDPQ classTables_runClassOf(R10), (F8, F9)
	FLDPQ classTables_runWidths(R10), (F10, F11)
	FLDPQ classTables_lengthClassOf(R10), (F12, F13)
	FMOVQ (classTables_lengthClassOf+32)(R10), F14
	FLDPQ classTables_lengthWidths(R10), (F15, F16)
	FLDPQ classTables_lengthLows(R10), (F17, F18)
	FLDPQ classTables_lengthHighs(R10), (F19, F20)
	SPLAT($31, V21)
	SPLAT($47, V22)
	SPLAT($(const_lastRun-1), V23)
	SPLAT($(const_lastLength-1), V24)
	SPLAT($const_MinMatch, V25)
	SPLAT($const_LengthClasses, V26)
	SPLAT($0xFFFFFF00, V27) // makes the upper bytes of an index find nothing
	SPLAT($0x0C080400, V31) // picks the lowest byte of each word

tokens:
	// The tables for runs start with zero, so their indexes need no V27.
	FMOVQ.P 16(RUNS), F0
	VUMIN   V21.S4, V0.S4, V2.S4
	VTBL    V2.B16, [V8.B16, V9.B16], V2.B16
	VCMHI(T4S, 23, 0, 3)
	VSUB    V3.S4, V2.S4, V2.S4 // the runs' classes

	FMOVQ.P 16(LENGTHS), F1
	VSUB    V25.S4, V1.S4, V4.S4
	VUSHR   $2, V4.S4, V3.S4
	VUMIN   V22.S4, V3.S4, V3.S4
	VORR    V27.B16, V3.B16, V3.B16
	VTBL    V3.B16, [V12.B16, V13.B16, V14.B16], V3.B16
	VUMIN   V4.S4, V3.S4, V3.S4 // each short length has a class of its own
	VCMHI(T4S, 24, 1, 4)
	VSUB    V4.S4, V3.S4, V3.S4 // the lengths' classes

	VORR    V27.B16, V3.B16, V4.B16
	VMLA(T4S, 26, 2, 3)
	VTBL    V31.B16, [V3.B16], V3.B16
	FMOVS.P F3, 4(OUT)

	VTBL    V2.B16, [V11.B16], V3.B16
	VSUB    V3.S4, V0.S4, V0.S4 // the runs' extra bits
	VTBL    V4.B16, [V17.B16, V18.B16], V3.B16
	VTBL    V4.B16, [V19.B16, V20.B16], V5.B16
	VSLI    $8, V5.S4, V3.S4
	VSUB    V3.S4, V1.S4, V1.S4 // the lengths'
	VTBL    V2.B16, [V10.B16], V2.B16
	VTBL    V4.B16, [V15.B16, V16.B16], V3.B16
	VUSHL(T4S, 2, 1, 1)
	VORR    V1.B16, V0.B16, V0.B16
	VADD    V3.S4, V2.S4, V1.S4
	FSTPQ.P (F0, F1), 32(VALUES)
	SUBS    $4, LEFT
	BGT     tokens

	MOVD n+24(FP), LEFT
	FIELD(List_Offsets+4*const_History, LIST, OFFSETS)
	FIELD(Encoder_batch+extras_values, ENCODER, VALUES)
	FIELD(Encoder_batch+extras_widths, ENCODER, WIDTHS)
	FIELD(Encoder_Symbols+Symbols_Offsets, ENCODER, OUT)
	ADD  FIRST, OUT

	MOVD lowBits+32(FP), R10
	SPLAT(R10, V16)
	NEG  R10, R10
	SPLAT(R10, V17)
	SPLAT($1, V18)
	VUSHL(T4S, 16, 18, 19)
	VSUB V18.S4, V19.S4, V19.S4 // the mask of the low bits
	SPLAT($const_History, V20)
	SPLAT($32, V22)

offsets:
	// The leading zeros of V3 come to the least age with this offset, or to History.
	FMOVQ (OFFSETS), F2
	VMOVI $0x80, V3.B16
	RECALL_TWO(6)
	RECALL_TWO(4)
	RECALL_TWO(2)
	RECALL_TWO(0)
	ADD   $16, OFFSETS
	VCLZ(T4S, 3, 3)
	VCMEQ V20.S4, V3.S4, V7.S4 // which offsets are new

	// As in OffsetSymbol. A repeat has nothing left to code.
	VADD    V19.S4, V2.S4, V2.S4
	VAND    V7.B16, V2.B16, V2.B16
	VAND    V19.B16, V2.B16, V4.B16
	VADD    V4.S4, V3.S4, V3.S4
	VUSHL(T4S, 17, 2, 2)
	VCLZ(T4S, 2, 4)
	VUQSUB(T4S, 4, 21, 4) // the widths
	VUSHL(T4S, 16, 4, 5)
	VADD    V5.S4, V3.S4, V3.S4
	VTBL    V31.B16, [V3.B16], V3.B16
	FMOVS.P F3, 4(OUT)
	VUSHL(T4S, 4, 18, 5)
	VBIC(5, 2, 2)         // the extra bits

	// They go above those of the run and the length, in two halves.
	FLDPQ   (VALUES), (F0, F1)
	VUSHL(T4S, 1, 2, 3)
	VORR    V3.B16, V0.B16, V0.B16
	VSUB    V22.S4, V1.S4, V3.S4
	VUSHL(T4S, 3, 2, 2)
	VZIP1   V2.S4, V0.S4, V5.S4
	VZIP2   V2.S4, V0.S4, V6.S4
	FSTPQ   (F5, F6), (VALUES)
	ADD     $32, VALUES
	VADD    V4.S4, V1.S4, V1.S4
	VTBL    V31.B16, [V1.B16], V1.B16
	FMOVS.P F1, 4(WIDTHS)
	SUBS    $4, LEFT
	BGT     offsets
	RET

#define WRITER  R3
#define PENDING R4
#define USED    R5

// func packScalar(dst *byte, batch *extras, n int, w *bitWriter)
TEXT ·packScalar(SB), NOSPLIT, $0-32
	MOVD dst+0(FP), R6
	MOVD batch+8(FP), R7
	ADD  $extras_values, R7, VALUES
	ADD  $extras_widths, R7, WIDTHS
	MOVD n+16(FP), LEFT
	MOVD w+24(FP), WRITER
	MOVD bitWriter_pending(WRITER), PENDING
	MOVD bitWriter_bits(WRITER), USED
	ADD  USED>>3, R6, OUT
	AND  $7, USED

value:
	MOVD.P  8(VALUES), R7
	MOVBU.P 1(WIDTHS), R8
	LSL     USED, R7
	ORR     R7, PENDING
	MOVD    PENDING, (OUT)
	ADD     R8, USED
	ADD     USED>>3, OUT
	AND     $56, USED, R8
	LSR     R8, PENDING
	TBNZ    $6, USED, full // a shift by 64 would change nothing

stored:
	AND  $7, USED
	SUBS $1, LEFT
	BNE  value

	SUB  R6, OUT
	ADD  OUT<<3, USED
	MOVD USED, bitWriter_bits(WRITER)
	MOVD PENDING, bitWriter_pending(WRITER)
	RET

full:
	MOVD $0, PENDING
	B    stored
