//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// To move a lane d bits on, its halves are multiplied by x^(d+32) and x^(d-32)
// modulo the polynomial. All constants are bit-reflected, and have 33 bits.
DATA byRound<>+0(SB)/8, $0x11542778a // d = 2048
DATA byRound<>+8(SB)/8, $0x1322d1430
GLOBL byRound<>(SB), RODATA|NOPTR, $16

DATA byRegister<>+0(SB)/8, $0x154442bd4 // d = 512
DATA byRegister<>+8(SB)/8, $0x1c6e41596
GLOBL byRegister<>(SB), RODATA|NOPTR, $16

DATA byLane<>+0(SB)/8, $0x1751997d0 // d = 128
DATA byLane<>+8(SB)/8, $0x0ccaa009e
GLOBL byLane<>(SB), RODATA|NOPTR, $16

DATA barrett<>+0(SB)/8, $0x1f7011641 // x^64 divided by the polynomial
DATA barrett<>+8(SB)/8, $0x1db710641 // the polynomial
GLOBL barrett<>(SB), RODATA|NOPTR, $16

#define xTo64 $0x163cd6124 // x^64 modulo the polynomial

// FOLD moves sum on by the factors, and adds next.
#define FOLD(next, factors, spare, sum) \
	VPCLMULQDQ $0x00, factors, sum, spare \
	VPCLMULQDQ $0x11, factors, sum, sum   \
	VPTERNLOGD $0x96, next, spare, sum

// func fold(data []byte) uint32
TEXT ·fold(SB), NOSPLIT, $0-28
	MOVQ data_base+0(FP), SI
	MOVQ data_len+8(FP), CX

	MOVL            $0xffffffff, AX
	VMOVD           AX, X6           // the CRC's start, and later a mask
	VPXORQ          (SI), Z6, Z0
	VMOVDQU64       64(SI), Z1
	VMOVDQU64       128(SI), Z2
	VMOVDQU64       192(SI), Z3
	VBROADCASTI32X4 byRound<>(SB), Z4

round:
	ADDQ $const_roundSize, SI
	SUBQ $const_roundSize, CX
	CMPQ CX, $const_roundSize
	JB   join
	FOLD((SI), Z4, Z5, Z0)
	FOLD(64(SI), Z4, Z5, Z1)
	FOLD(128(SI), Z4, Z5, Z2)
	FOLD(192(SI), Z4, Z5, Z3)
	JMP  round

join:
	VBROADCASTI32X4 byRegister<>(SB), Z4
	FOLD(Z1, Z4, Z5, Z0)
	FOLD(Z2, Z4, Z5, Z0)
	FOLD(Z3, Z4, Z5, Z0)
	VEXTRACTI32X4   $1, Z0, X1
	VEXTRACTI32X4   $2, Z0, X2
	VEXTRACTI32X4   $3, Z0, X3
	VMOVDQU         byLane<>(SB), X4
	FOLD(X1, X4, X5, X0)
	FOLD(X2, X4, X5, X0)
	FOLD(X3, X4, X5, X0)

lane:
	TESTQ CX, CX
	JZ    reduce
	FOLD((SI), X4, X5, X0)
	ADDQ  $const_laneSize, SI
	SUBQ  $const_laneSize, CX
	JMP   lane

reduce:
	// From 128 bits to 96, by x^96.
	VPCLMULQDQ $0x10, X4, X0, X5
	VPSRLDQ    $8, X0, X0
	VPXOR      X5, X0, X0

	// To 64 bits.
	MOVQ       xTo64, AX
	VMOVQ      AX, X4
	VPAND      X6, X0, X5
	VPCLMULQDQ $0x00, X4, X5, X5
	VPSRLDQ    $4, X0, X0
	VPXOR      X5, X0, X0

	// To the remainder: find the quotient, and take away that many polynomials.
	VMOVDQU    barrett<>(SB), X4
	VPAND      X6, X0, X5
	VPCLMULQDQ $0x00, X4, X5, X5
	VPAND      X6, X5, X5
	VPCLMULQDQ $0x10, X4, X5, X5
	VPXOR      X5, X0, X0
	VPEXTRD    $1, X0, AX
	NOTL       AX
	MOVL       AX, ret+24(FP)
	VZEROUPPER
	RET
