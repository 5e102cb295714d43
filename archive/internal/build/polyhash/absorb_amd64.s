//go:build !purego

#include "go_asm.h"
#include "textflag.h"

#define current Z0
#define factor Z1
#define modulus Z2

// A sum of products has 256 bits: low + middle·x^64 + high·x^128.
#define low Z3
#define middle Z4
#define high Z5

// ADD_PRODUCT adds factor·key to the sum.
#define ADD_PRODUCT(key) \
	VPCLMULQDQ $0x00, key, factor, Z6 \
	VPCLMULQDQ $0x01, key, factor, Z7 \
	VPCLMULQDQ $0x10, key, factor, Z8 \
	VPCLMULQDQ $0x11, key, factor, Z9 \
	VPXORQ     Z6, low, low           \
	VPTERNLOGD $0x96, Z7, Z8, middle  \
	VPXORQ     Z9, high, high

// REDUCE adds from·x^-64 to the next part up: a step of Montgomery's reduction.
#define REDUCE(from, to) \
	VPCLMULQDQ $0x00, modulus, from, Z6 \
	VPSHUFD    $0x4e, from, from        \
	VPTERNLOGD $0x96, Z6, from, to

// func absorb(state *[lanes]element, key *Key, rounds []byte)
TEXT ·absorb(SB), NOSPLIT, $0-40
	MOVQ rounds_base+16(FP), SI
	MOVQ rounds_len+24(FP), CX
	MOVQ key+8(FP), AX

	VMOVDQU64    (AX), Z10
	VMOVDQU64    64(AX), Z11
	VMOVDQU64    128(AX), Z12
	VMOVDQU64    192(AX), Z13
	MOVQ         $0xc200000000000000, AX // x^127 + x^126 + x^121, over x^64
	VPBROADCASTQ AX, modulus
	MOVQ         state+0(FP), DI
	VMOVDQU64    (DI), current

round:
	SUBQ      $const_roundSize, CX
	JB        done
	VPXORQ    low, low, low
	VPXORQ    middle, middle, middle
	VMOVDQU64 192(SI), high          // which the reduction leaves as it is
	VMOVDQU64 (SI), factor
	ADD_PRODUCT(Z11)
	VMOVDQU64 64(SI), factor
	ADD_PRODUCT(Z12)
	VMOVDQU64 128(SI), factor
	ADD_PRODUCT(Z13)
	VMOVDQA64 current, factor
	ADD_PRODUCT(Z10)
	REDUCE(low, middle)
	REDUCE(middle, high)
	VMOVDQA64 high, current
	ADDQ      $const_roundSize, SI
	JMP       round

done:
	VMOVDQU64 current, (DI)
	VZEROUPPER
	RET
