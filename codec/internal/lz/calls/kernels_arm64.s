//go:build !purego

#include "go_asm.h"
#include "textflag.h"
#include "../../cpu/neon_arm64.h"

#define SRC    R0
#define LEFT   R1
#define BITMAP R2

// FIND_SITES sets the bytes of here that are sites to FF and the others to 00, given
// the bytes before them. It spoils those.
#define FIND_SITES(before, here) \
	VCMEQ V16.B16, before.B16, V8.B16;     \ // opLEA
	VORR  V17.B16, before.B16, before.B16; \
	VCMEQ V18.B16, before.B16, before.B16; \ // opStore or opLoad
	VORR  V8.B16, before.B16, before.B16;  \
	VAND  V19.B16, here.B16, V8.B16;       \
	VCMEQ V20.B16, V8.B16, V8.B16;         \ // modRMRIP
	VCMEQ V21.B16, here.B16, here.B16;     \ // opCall
	VBIT  V8.B16, before.B16, here.B16       // which modRMRIP is not

// func markSitesNEON(bitmap []uint64, src *byte)
TEXT ·markSitesNEON(SB), NOSPLIT, $0-32
	MOVD  bitmap_base+0(FP), BITMAP
	MOVD  bitmap_len+8(FP), LEFT
	MOVD  src+24(FP), SRC
	ADD   $1, SRC, R3
	VMOVI $const_opLEA, V16.B16
	VMOVI $(const_opStore^const_opLoad), V17.B16
	VMOVI $const_opLoad, V18.B16
	VMOVI $const_modRMMask, V19.B16
	VMOVI $const_modRMRIP, V20.B16
	VMOVI $const_opCall, V21.B16
	LOAD_BIT_WEIGHTS(V22)

span:
	VLD1.P  64(SRC), [V4.B16, V5.B16, V6.B16, V7.B16]
	VLD1.P  64(R3), [V0.B16, V1.B16, V2.B16, V3.B16]
	FIND_SITES(V4, V0)
	FIND_SITES(V5, V1)
	FIND_SITES(V6, V2)
	FIND_SITES(V7, V3)
	GATHER_BITS(V0, V1, V2, V3, V22)
	FMOVD.P F0, 8(BITMAP)
	SUBS    $1, LEFT
	BNE     span
	RET

// func runARM64NEON(block []byte, position, sign uint32)
//
// It moves each word both as a BL and as an ADRP, and keeps the bits of the one that it is.
TEXT ·runARM64NEON(SB), NOSPLIT, $0-32
	MOVD  block_base+0(FP), SRC
	MOVD  block_len+8(FP), LEFT
	VMOVQ $0x0000000400000000, $0x0000000C00000008, V0
	SPLAT(position+24(FP), V16)
	VADD  V0.S4, V16.S4, V16.S4 // each word's position
	SPLAT(sign+28(FP), V17)
	SPLAT($16, V18)
	SPLAT($const_blMask, V19)
	SPLAT($const_blBits, V20)
	SPLAT($0x9F000000, V21)     // an ADRP has these bits
	SPLAT($0x90000000, V22)     // set like this,
	SPLAT($0x60FFFFE0, V23)     // and its page number in these

vector:
	FMOVQ (SRC), F0
	VAND  V19.B16, V0.B16, V1.B16
	VCMEQ V20.S4, V1.S4, V1.S4
	VBIC(19, 1, 1)                // the bits to change in a BL
	VAND  V21.B16, V0.B16, V2.B16
	VCMEQ V22.S4, V2.S4, V2.S4
	VAND  V23.B16, V2.B16, V2.B16 // and in an ADRP

	// The page number has its two low bits apart from the other nineteen. Joined, it
	// has junk above, which is never put back.
	VUSHR $29, V0.S4, V3.S4
	VUSHR $5, V0.S4, V4.S4
	VSLI  $2, V4.S4, V3.S4
	VUSHR $12, V16.S4, V4.S4
	VMLA(T4S, 17, 4, 3)
	VSHL  $3, V3.S4, V4.S4
	VSLI  $29, V3.S4, V4.S4

	VUSHR $2, V16.S4, V3.S4
	VMOV  V0.B16, V5.B16
	VMLA(T4S, 17, 3, 5)

	VBIT  V1.B16, V5.B16, V0.B16
	VBIT  V2.B16, V4.B16, V0.B16
	FMOVQ F0, (SRC)
	ADD   $16, SRC
	VADD  V18.S4, V16.S4, V16.S4
	SUBS  $16, LEFT
	BNE   vector
	RET
