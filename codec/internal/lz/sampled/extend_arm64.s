//go:build !purego

#include "go_asm.h"
#include "textflag.h"
#include "kernels_arm64.h"

#define POSITIONS R0
#define SOURCES   R1
#define LEFT      R2
#define NEAR      R3 // the text, moved so that a position gives the vector next to it
#define FAR       R4 // and the vector beyond that
#define ENDS      R5

// PAD makes the eight hits after the LEFT that there are safe to compare.
#define PAD \
	SPLAT($const_reach, V0);      \
	ADD   LEFT<<2, POSITIONS, R8; \
	FSTPQ (F0, F0), (R8);         \
	ADD   LEFT<<2, SOURCES, R8;   \
	FSTPQ (F0, F0), (R8)

// COMPARE_TWO leaves in each half of v bytes whose least is the length of one hit, for
// the two from hit i on. V16 and V17 have the distances at NEAR (R3) and at FAR (R4),
// and each byte of V20 is reach.
#define COMPARE_TWO(i, v) \
	LDPW (4*i)(POSITIONS), (R8, R9); \
	LDPW (4*i)(SOURCES), (R10, R11); \
	LOAD_BYTES(3, 8, 0);             \
	LOAD_BYTES(4, 8, 1);             \
	LOAD_BYTES(3, 10, 2);            \
	LOAD_BYTES(4, 10, 3);            \
	LOAD_BYTES(3, 9, 4);             \
	LOAD_BYTES(4, 9, 5);             \
	LOAD_BYTES(3, 11, 6);            \
	LOAD_BYTES(4, 11, 7);            \
	DISTANCES(V1, V3, V17, V20);     \
	DISTANCES(V0, V2, V16, V1);      \
	DISTANCES(V5, V7, V17, V20);     \
	DISTANCES(V4, V6, V16, V5);      \
	VUMINP(T16B, 4, 0, v)

// COMPARE_EIGHT leaves the lengths of eight hits in the bytes of V8, and in the words
// of V2 and V3. It loads their positions into V0 and V1.
#define COMPARE_EIGHT \
	COMPARE_TWO(0, 8);               \
	COMPARE_TWO(2, 9);               \
	COMPARE_TWO(4, 10);              \
	COMPARE_TWO(6, 11);              \
	VUMINP(T16B, 9, 8, 8);           \
	VUMINP(T16B, 11, 10, 10);        \
	VUMINP(T16B, 10, 8, 8);          \
	VUMINP(T16B, 8, 8, 8);           \
	VTBL  V21.B16, [V8.B16], V2.B16; \
	VTBL  V22.B16, [V8.B16], V3.B16; \
	FLDPQ (POSITIONS), (F0, F1)

#define START_COMPARING_EIGHT \
	START_COMPARING;                                     \
	VMOVI $const_reach, V20.B16;                         \
	VMOVQ $0xFFFFFF01FFFFFF00, $0xFFFFFF03FFFFFF02, V21; \
	VMOVQ $0xFFFFFF05FFFFFF04, $0xFFFFFF07FFFFFF06, V22

// A distant source is often in no cache. This many hits take as long as fetching it.
#define LEAD 48

// PREFETCH_TWO asks for both sides of two sources, from the text moved back by reach
// (R12) and on by almost that (R13). A stale source does no harm.
#define PREFETCH_TWO(sources) \
	LDPW sources, (R8, R9); \
	PREFETCH(12, 8);        \
	PREFETCH(13, 8);        \
	PREFETCH(12, 9);        \
	PREFETCH(13, 9)

#define LONG   R6
#define GATHER R7

// func compareAheadNEON(w *work, hits int, text *byte, long *uint64)
TEXT ·compareAheadNEON(SB), NOSPLIT, $0-32
	MOVD w+0(FP), R8
	FIELD(work_positions, R8, POSITIONS)
	FIELD(work_sources, R8, SOURCES)
	FIELD(work_totals, R8, ENDS)
	MOVD hits+8(FP), LEFT
	MOVD text+16(FP), NEAR
	ADD  $16, NEAR, FAR
	SUB  $const_reach, NEAR, R12
	ADD  $(const_reach-1), NEAR, R13
	MOVD long+24(FP), LONG
	MOVD $(0x0102040810204080/const_reach), GATHER
	PAD
	START_COMPARING_EIGHT

	MOVD $LEAD, R10
	CMP  R10, LEFT
	CSEL LO, LEFT, R10, R10
	MOVD SOURCES, R11

lead:
	PREFETCH_TWO((R11))
	ADD  $8, R11
	SUBS $2, R10
	BGT  lead

eight:
	PREFETCH_TWO((4*LEAD)(SOURCES))
	PREFETCH_TWO((4*LEAD+8)(SOURCES))
	PREFETCH_TWO((4*LEAD+16)(SOURCES))
	PREFETCH_TWO((4*LEAD+24)(SOURCES))
	COMPARE_EIGHT
	VADD    V2.S4, V0.S4, V0.S4
	VADD    V3.S4, V1.S4, V1.S4
	FSTPQ.P (F0, F1), 32(ENDS)

	// Only a length of reach has that bit. The product has one from each byte on top.
	FMOVD  F8, R8
	AND    $(0x0101010101010101*const_reach), R8
	MUL    GATHER, R8
	LSR    $56, R8
	MOVB.P R8, 1(LONG)
	ADD    $32, POSITIONS
	ADD    $32, SOURCES
	SUBS   $8, LEFT
	BGT    eight
	RET

#define COSTS R5

// func compareBackNEON(w *work, n int, text *byte)
TEXT ·compareBackNEON(SB), NOSPLIT, $0-24
	MOVD  w+0(FP), R8
	FIELD(work_starts+4, R8, POSITIONS)
	FIELD(work_offsets+4, R8, SOURCES)
	FIELD(work_costs+4, R8, COSTS)
	MOVD  n+8(FP), LEFT
	SUB   $1, LEFT
	MOVD  text+16(FP), NEAR
	SUB   $16, NEAR
	SUB   $16, NEAR, FAR
	PAD
	START_COMPARING_EIGHT
	VMOVI $15, V0.B16 // distances count backwards
	VEOR  V0.B16, V16.B16, V16.B16
	VEOR  V0.B16, V17.B16, V17.B16
	SPLAT($(const_matchCost+31*const_offsetBitCost), V23)
	SPLAT($const_offsetBitCost, V24)

eight:
	COMPARE_EIGHT
	VSUB    V2.S4, V0.S4, V2.S4
	VSUB    V3.S4, V1.S4, V3.S4
	FSTPQ   (F2, F3), (POSITIONS)
	FLDPQ   (SOURCES), (F2, F3)
	VSUB    V2.S4, V0.S4, V0.S4
	VSUB    V3.S4, V1.S4, V1.S4
	FSTPQ   (F0, F1), (SOURCES)
	VCLZ(T4S, 0, 0)
	VCLZ(T4S, 1, 1)
	VMOV    V23.B16, V2.B16
	VMOV    V23.B16, V3.B16
	VMLS(T4S, 24, 0, 2)
	VMLS(T4S, 24, 1, 3)
	FSTPQ.P (F2, F3), 32(COSTS)
	ADD     $32, POSITIONS
	ADD     $32, SOURCES
	SUBS    $8, LEFT
	BGT     eight
	RET

#define WINDOW   R3
#define FURTHEST R4
#define LIMIT    R7
#define HIT      R8
#define OFFSET   R9
#define REACHED  R10

// func followLongNEON(w *work, long []uint32, text *byte, furthest, limit int)
//
// It compares secondReach bytes even of a hit that is not to be followed, since that
// is cheaper than a branch.
TEXT ·followLongNEON(SB), NOSPLIT, $0-56
	MOVD w+0(FP), R8
	FIELD(work_positions, R8, POSITIONS)
	FIELD(work_sources, R8, SOURCES)
	FIELD(work_totals, R8, ENDS)
	MOVD long_base+8(FP), LONG
	MOVD long_len+16(FP), LEFT
	MOVD text+32(FP), WINDOW
	MOVD furthest+40(FP), FURTHEST
	MOVD limit+48(FP), LIMIT
	START_COMPARING
	CBZ  LEFT, done

hit:
	MOVWU.P 4(LONG), HIT
	MOVWU   (POSITIONS)(HIT<<2), REACHED
	MOVWU   (SOURCES)(HIT<<2), OFFSET
	SUB     OFFSET, REACHED, OFFSET
	ADD     $const_reach, REACHED

further:
	ADD  REACHED, WINDOW, R11
	SUB  OFFSET, R11, R12
	COUNT_EQUAL(R11, R12, R13)
	CMP  FURTHEST, REACHED
	CSEL LO, ZR, R13, R13
	ADD  R13, REACHED
	CSEL LO, FURTHEST, REACHED, FURTHEST
	CMP  $const_secondReach, R13
	CCMP EQ, REACHED, LIMIT, $0b0010
	BLO  further

	MOVW REACHED, (ENDS)(HIT<<2)
	SUBS $1, LEFT
	BNE  hit

done:
	RET

// How many bytes of the hits' arrays are read, and of the candidates' (R6 to R8) are filled.
#define READ R3
#define KEPT R4

// func keepFurthestNEON(w *work, hits, origin, limit, ties int, sifts *[16][16]byte) (n, furthest int)
TEXT ·keepFurthestNEON(SB), NOSPLIT, $0-64
	MOVD  w+0(FP), R9
	FIELD(work_positions, R9, POSITIONS)
	FIELD(work_sources, R9, SOURCES)
	FIELD(work_totals, R9, ENDS)
	FIELD(work_starts, R9, R6)
	FIELD(work_offsets, R9, R7)
	FIELD(work_ends, R9, R8)
	MOVD  hits+8(FP), LEFT
	LSL   $2, LEFT
	MOVD  origin+16(FP), R9
	VDUP  R9, V16.S4      // how far the hits so far reach
	MOVD  limit+24(FP), R9
	VDUP  R9, V17.S4
	MOVD  ties+32(FP), R9
	VDUP  R9, V18.S4
	VMOVI $0, V19.B16
	STORE_BYTES(19, 5, 2) // what pads the hits reaches nowhere
	MOVD  sifts+40(FP), R25
	START_SIFTING
	MOVD  $0, READ
	MOVD  $4, KEPT

four:
	LOAD_BYTES(0, 3, 0)
	LOAD_BYTES(1, 3, 1)
	LOAD_BYTES(5, 3, 2)
	VUMIN V17.S4, V2.S4, V2.S4
	VEXT  $12, V2.B16, V19.B16, V3.B16
	VUMAX V2.S4, V3.S4, V3.S4
	VEXT  $8, V3.B16, V19.B16, V4.B16
	VUMAX V4.S4, V3.S4, V3.S4  // the furthest of the four, up to each
	VEXT  $12, V3.B16, V19.B16, V4.B16
	VUMAX V16.S4, V4.S4, V4.S4 // the furthest of all before each
	VDUP  V3.S[3], V3.S4
	VUMAX V3.S4, V16.S4, V16.S4
	VADD  V18.S4, V2.S4, V3.S4
	VCMHI(T4S, 4, 3, 3)
	PLAN_SIFT(V3)
	VTBL  V30.B16, [V0.B16], V0.B16
	VTBL  V30.B16, [V1.B16], V1.B16
	VTBL  V30.B16, [V2.B16], V2.B16
	STORE_BYTES(0, 6, 4)
	STORE_BYTES(1, 7, 4)
	STORE_BYTES(2, 8, 4)
	ADD   R24>>4, KEPT
	ADD   $16, READ
	CMP   LEFT, READ
	BLO   four

	LSR  $2, KEPT
	MOVD KEPT, n+48(FP)
	VMOV V16.S[0], R9
	MOVD R9, furthest+56(FP)
	RET
