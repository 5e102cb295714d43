//go:build !purego

#include "go_asm.h"
#include "textflag.h"
#include "../../cpu/neon_arm64.h"

// V0 and up to three more vectors hold the best totals so far of the next candidates
// back, the nearest in V0's last word. Each step completes that one, and offers it to
// those before it. Words that lie before the first candidate take in the end of another
// array, and are never used.

// The completed candidate's elements.
#define START  R0
#define OFFSET R1
#define COST   R2
#define END    R3 // sixteen candidates before it, since offsets must not be negative
#define LEFT   R4
#define BACK   R5

// START_LINKS takes the work in R6 and the last candidate in LEFT.
#define START_LINKS \
	ADD   LEFT<<2, R6;                                   \
	FIELD(work_starts, R6, START);                       \
	FIELD(work_offsets, R6, OFFSET);                     \
	FIELD(work_costs, R6, COST);                         \
	FIELD(work_ends-16*4, R6, END);                      \
	MOVD  $-4, BACK;                                     \
	VMOVI $0xFF, V16.B16;                                \ // no total yet
	VMOV  V16.B16, V0.B16;                               \
	VMOV  ZR, V0.S[3];                                   \
	VMOV  V16.B16, V1.B16;                               \
	VMOV  V16.B16, V2.B16;                               \
	VMOV  V16.B16, V3.B16;                               \
	SPLAT($0x0F0E0D80, V17);                             \ // picks the last word without its link
	SPLAT($const_repeatCost, V18);                       \
	SPLAT($const_literalCost, V19);                      \
	SPLAT($4, V24);                                      \
	VMOVQ $0x000000FC000000FB, $0x000000FE000000FD, V20; \ // the links for each vector
	VSUB  V24.S4, V20.S4, V21.S4;                        \
	VSUB  V24.S4, V21.S4, V22.S4;                        \
	VSUB  V24.S4, V22.S4, V23.S4

// COMPLETE spreads the nearest candidate's start, offset, cost and total over V4 to V7.
#define COMPLETE \
	VLD1R.P (START)(BACK), [V4.S4];  \
	VLD1R.P (OFFSET)(BACK), [V5.S4]; \
	VLD1R.P (COST)(BACK), [V6.S4];   \
	VTBL    V17.B16, [V0.B16], V7.B16

// OFFER moves best, vector i, on by one candidate, and lets each take the way through
// the completed one if that is cheaper.
#define OFFER(i, best, farther, links) \
	FMOVQ (16*(3-i))(END), F24;                        \
	FMOVQ (work_offsets-work_ends+16*(3-i))(END), F25; \
	VUQSUB(T4S, 24, 4, 24);                            \ // the literals between
	VCMEQ V5.S4, V25.S4, V25.S4;                       \
	VBSL  V6.B16, V18.B16, V25.B16;                    \
	VADD  links.S4, V25.S4, V25.S4;                    \
	VMLA(T4S, 19, 24, 25);                             \
	VADD  V7.S4, V25.S4, V25.S4;                       \
	VEXT  $12, best.B16, farther.B16, best.B16;        \
	VUMIN V25.S4, best.S4, best.S4

// STEP_BACK stores V0. Only its last word is final; later steps overwrite the others.
#define STEP_BACK \
	FMOVQ F0, (work_totals-work_ends+16*3)(END); \
	SUB   $4, END;                               \
	SUBS  $1, LEFT

// func link4NEON(w *work, last int)
TEXT ·link4NEON(SB), NOSPLIT, $0-16
	MOVD w+0(FP), R6
	MOVD last+8(FP), LEFT
	START_LINKS

candidate:
	COMPLETE
	OFFER(0, V0, V16, V20)
	STEP_BACK
	BNE candidate
	RET

// func link8NEON(w *work, last int)
TEXT ·link8NEON(SB), NOSPLIT, $0-16
	MOVD w+0(FP), R6
	MOVD last+8(FP), LEFT
	START_LINKS

candidate:
	COMPLETE
	OFFER(0, V0, V1, V20)
	OFFER(1, V1, V16, V21)
	STEP_BACK
	BNE candidate
	RET

// func link16NEON(w *work, last int)
TEXT ·link16NEON(SB), NOSPLIT, $0-16
	MOVD w+0(FP), R6
	MOVD last+8(FP), LEFT
	START_LINKS

candidate:
	COMPLETE
	OFFER(0, V0, V1, V20)
	OFFER(1, V1, V2, V21)
	OFFER(2, V2, V3, V22)
	OFFER(3, V3, V16, V23)
	STEP_BACK
	BNE candidate
	RET
