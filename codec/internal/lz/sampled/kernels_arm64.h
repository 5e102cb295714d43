// What several passes share.

#include "../../cpu/neon_arm64.h"

// Sifting keeps some of a vector's four words, and moves them to the front.
// START_SIFTING prepares V31 for PLAN_SIFT, and R25 must point at sifts.
#define START_SIFTING \
	VMOVQ $0x0000004200000041, $0x0000004800000044, V31

// PLAN_SIFT takes the words that are all ones in kept, and spoils that. It leaves their
// shuffle in V30, and 16 times their bytes in R24, above four bits of junk.
#define PLAN_SIFT(kept) \
	VAND  V31.B16, kept.B16, kept.B16; \
	VADDV kept.S4, kept;               \
	VMOV  kept.S[0], R24;              \
	AND   $15, R24, R26;               \
	LOAD_ROW(25, 26, 30)

// Comparing gives each byte that differs its distance from the start, and then takes the
// least. DISTANCES does the first for the equal bytes of one vector. Where they are
// equal, it passes on what the later vectors gave.
#define DISTANCES(here, there, distances, later) \
	VCMEQ there.B16, here.B16, here.B16; \
	VBSL  distances.B16, later.B16, here.B16

// START_COMPARING sets V16 to V19 to the distances 0 to 63, and each byte of V20 to 64.
#define START_COMPARING \
	VMOVQ $0x0706050403020100, $0x0F0E0D0C0B0A0908, V16; \
	VMOVI $16, V20.B16;                                  \
	VADD  V20.B16, V16.B16, V17.B16;                     \
	VADD  V20.B16, V17.B16, V18.B16;                     \
	VADD  V20.B16, V18.B16, V19.B16;                     \
	VMOVI $const_secondReach, V20.B16

// COUNT_EQUAL sets n to how many bytes at here and there are equal, up to secondReach.
#define COUNT_EQUAL(here, there, n) \
	VLD1 (here), [V0.B16, V1.B16, V2.B16, V3.B16];  \
	VLD1 (there), [V4.B16, V5.B16, V6.B16, V7.B16]; \
	DISTANCES(V3, V7, V19, V20);                    \
	DISTANCES(V2, V6, V18, V3);                     \
	DISTANCES(V1, V5, V17, V2);                     \
	DISTANCES(V0, V4, V16, V1);                     \
	VUMINV(T16B, 0, 0);                             \
	VMOV V0.B[0], n
