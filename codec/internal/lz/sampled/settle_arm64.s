//go:build !purego

#include "go_asm.h"
#include "textflag.h"
#include "kernels_arm64.h"

// The arrays of the work, and the candidate's and the last one's place in them, in bytes.
#define STARTS  R0
#define ENDS    R1
#define OFFSETS R2
#define TOTALS  R3
#define AT      R4
#define LAST    R5

// Where the list goes on.
#define OUT_RUNS    R6
#define OUT_LENGTHS R7
#define OUT_OFFSETS R8
#define LITERALS    R9

#define WINDOW   R10
#define DONE     R11
#define REPEATED R12
#define START    R13
#define END      R14
#define OFFSET   R15
#define LINK     R16
#define RUN      R17
#define HERE     R19 // the text at DONE
#define GAP      R20 // the literals before a repeat, less one

// func settleNEON(w *work, last int, list *listEnd, text *byte, from, limit int) (done, sequences, literals int)
TEXT ·settleNEON(SB), NOSPLIT, $0-72
	MOVD  w+0(FP), R23
	FIELD(work_starts, R23, STARTS)
	FIELD(work_ends, R23, ENDS)
	FIELD(work_offsets, R23, OFFSETS)
	FIELD(work_totals, R23, TOTALS)
	MOVD  last+8(FP), LAST
	LSL   $2, LAST
	MOVD  list+16(FP), R23
	MOVD  listEnd_runs(R23), OUT_RUNS
	MOVD  listEnd_lengths(R23), OUT_LENGTHS
	MOVD  listEnd_offsets(R23), OUT_OFFSETS
	MOVD  listEnd_literals(R23), LITERALS
	MOVD  listEnd_lastOffset(R23), REPEATED
	MOVD  text+24(FP), WINDOW
	MOVD  from+32(FP), DONE
	START_COMPARING
	MOVD  $0, AT
	MOVBU (TOTALS), LINK
	EOR   $0xFF, LINK
	B     next

candidate:
	MOVWU (STARTS)(AT), START
	MOVWU (ENDS)(AT), END
	MOVWU (OFFSETS)(AT), OFFSET
	MOVBU (TOTALS)(AT), LINK
	EOR   $0xFF, LINK
	CMP   DONE, START
	CSEL  LO, DONE, START, START
	SUB   START, END, R25
	CMP   $const_minMatch, R25
	BLT   next
	SUB   DONE, START, RUN
	ADD   DONE, WINDOW, HERE
	FLDPQ (HERE), (F0, F1)
	FSTPQ (F0, F1), (LITERALS)

	// As in findRepeat, but with four bits for each byte.
	SUB   REPEATED, HERE, R24
	FMOVQ 1(HERE), F0
	FMOVQ 1(R24), F1
	VCMEQ V1.B16, V0.B16, V0.B16
	NIBBLES(0, 0)
	FMOVD F0, R23
	AND   R23>>4, R23, R24
	ANDS  R23>>8, R24
	RBIT  R24, GAP
	CLZ   GAP, GAP
	LSR   $2, GAP
	CCMP  NE, GAP, RUN, $0b0010
	BLO   repeat

asItIs:
	CMP $32, RUN
	BHI longRun

add:
	MOVW.P RUN, 4(OUT_RUNS)
	MOVW.P R25, 4(OUT_LENGTHS)
	MOVW.P OFFSET, 4(OUT_OFFSETS)
	ADD    RUN, LITERALS
	MOVD   END, DONE
	MOVD   OFFSET, REPEATED

next:
	ADD LINK<<2, AT
	CMP LAST, AT
	BLO candidate

	MOVD DONE, done+48(FP)
	MOVD list+16(FP), R23
	MOVD listEnd_runs(R23), R24
	SUB  R24, OUT_RUNS
	LSR  $2, OUT_RUNS
	MOVD OUT_RUNS, sequences+56(FP)
	MOVD listEnd_literals(R23), R24
	SUB  R24, LITERALS
	MOVD LITERALS, literals+64(FP)
	RET

longRun:
	MOVD LITERALS, R23
	SUB  $32, RUN, R24

more:
	FLDPQ.W 32(HERE), (F0, F1)
	FSTPQ.W (F0, F1), 32(R23)
	SUBS    $32, R24
	BGT     more
	B       add

repeat:
	// It starts by the candidate's start. One that does not fit in the gap must do the
	// candidate's work, and is of no use if it is that candidate.
	ADD  $(1+const_minMatch), GAP, R23
	CMP  RUN, R23
	CCMP HI, OFFSET, REPEATED, $0b0000
	BEQ  asItIs
	ADD  $1, GAP
	ADD  GAP, DONE, R26    // how far it reaches
	ADD  $const_maxMatch, R26, R25
	MOVD limit+40(FP), R23
	CMP  R23, R25
	CSEL LO, R25, R23, R25 // and how far it may

further:
	ADD  R26, WINDOW, R23
	SUB  REPEATED, R23, R24
	COUNT_EQUAL(R23, R24, R23)
	ADD  R23, R26
	CMP  $const_secondReach, R23
	CCMP EQ, R26, R25, $0b0010
	BLO  further

	CMP  R25, R26
	CSEL LO, R26, R25, R26
	SUB  START, END, R25
	ADD  $const_minMatch, GAP, R23
	CMP  END, R26
	CCMP LO, R23, RUN, $0b0000
	BHI  asItIs

	// Unless it does the candidate's work, it ends by its start, and that gets another turn.
	CMP  START, R26
	CSEL LO, R26, START, START
	CMP  END, R26
	CSEL LO, ZR, LINK, LINK
	CSEL LO, START, R26, END
	MOVD GAP, RUN
	MOVD REPEATED, OFFSET
	SUB  DONE, END, R25
	SUB  GAP, R25
	B    add
