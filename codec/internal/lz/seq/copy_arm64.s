//go:build !purego

#include "go_asm.h"
#include "textflag.h"

#define WINDOW   R0
#define DST      R1
#define LITERALS R2
#define BATCH    R3
#define END      R4
#define PATTERNS R5
#define RUN      R6
#define LENGTH   R7
#define SOURCE   R8
#define PERIOD   R9
#define FROM     R10
#define TO       R11

// What is copied for every sequence, wanted or not.
#define SHORT_RUN   32
#define SHORT_MATCH 32

// COPY_ON copies R13 > 0 bytes from FROM to TO, 64 at a time: most long copies end
// after one step, so the loop is well predicted. The second half reads after the first
// is written, so FROM need be only 32 bytes behind.
#define COPY_ON(step) \
step:                           \
	FLDPQ.P 32(FROM), (F0, F1); \
	FSTPQ.P (F0, F1), 32(TO);   \
	FLDPQ.P 32(FROM), (F0, F1); \
	FSTPQ.P (F0, F1), 32(TO);   \
	SUBS    $64, R13;           \
	BGT     step

// func copyNEON(window *byte, pos int, literals *byte, b *batch, n int, patterns *[16]pattern)
TEXT ·copyNEON(SB), NOSPLIT, $0-48
	MOVD window+0(FP), WINDOW
	MOVD pos+8(FP), DST
	ADD  WINDOW, DST
	MOVD literals+16(FP), LITERALS
	MOVD b+24(FP), BATCH
	MOVD n+32(FP), END
	ADD  END<<2, BATCH, END
	MOVD patterns+40(FP), PATTERNS
	MOVD $SHORT_MATCH, R12

sequence:
	MOVWU batch_runs(BATCH), RUN
	MOVWU batch_lengths(BATCH), LENGTH
	MOVWU batch_sources(BATCH), SOURCE
	FLDPQ (LITERALS), (F0, F1)
	FSTPQ (F0, F1), (DST)
	CMP   $SHORT_RUN, RUN
	BHI   longRun

match:
	ADD   RUN, LITERALS
	ADD   RUN, DST
	ADD   WINDOW, SOURCE
	FLDPQ (SOURCE), (F0, F1)
	FSTPQ (F0, F1), (DST)
	SUB   SOURCE, DST, PERIOD
	CMP   PERIOD, LENGTH
	CCMP  LS, LENGTH, R12, $0b0010
	BHI   longMatch

matched:
	ADD LENGTH, DST
	ADD $4, BATCH
	CMP END, BATCH
	BNE sequence
	RET

longRun:
	ADD $SHORT_RUN, LITERALS, FROM
	ADD $SHORT_RUN, DST, TO
	SUB $SHORT_RUN, RUN, R13
	COPY_ON(moreLiterals)
	B   match

longMatch:
	CMP $SHORT_MATCH, PERIOD
	BLO overlap
	ADD $SHORT_MATCH, SOURCE, FROM
	ADD $SHORT_MATCH, DST, TO
	SUB $SHORT_MATCH, LENGTH, R13
	COPY_ON(moreMatch)
	B   matched

overlap:
	// V0 and V1 start with one period. They are stored again and again, a whole number
	// of periods apart, and a short period is first repeated across them.
	CMP   $16, PERIOD
	BHS   repeat
	MOVD  $pattern__size, R13
	MADD  R13, PATTERNS, PERIOD, R13
	FLDPQ pattern_shuffle(R13), (F2, F3)
	MOVBU pattern_stride(R13), PERIOD
	VTBL  V3.B16, [V0.B16], V1.B16
	VTBL  V2.B16, [V0.B16], V0.B16

repeat:
	MOVD DST, TO
	MOVD LENGTH, R13

again:
	FSTPQ (F0, F1), (TO)
	ADD   PERIOD, TO
	SUBS  PERIOD, R13
	BGT   again
	B     matched
