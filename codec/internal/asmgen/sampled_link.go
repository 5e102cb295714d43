package main

import (
	"fmt"
	"math"
	"math/bits"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// link keeps in vectors the best totals so far of the next few candidates back.
// Each step completes the last of them, and offers it to those before it. The
// vectors are short because shuffles within 128 bits are the quickest. Lanes that
// lie before the first candidate take in the end of another array, and are never used.
func link(lookahead int) {
	function(fmt.Sprint("link", lookahead))
	w := param("w")
	c := address(indexed(w, param("last"), 4))
	none, repeat, nothing := x.splat(math.MaxInt32), x.splat(repeatCost), x.zero()
	lastWithoutLink := x.splat(0x0F0E0D80)
	best := []VecVirtual{x.op(VPALIGNR, U8(4), none, nothing)}
	for len(best) < lookahead/4 {
		best = append(best, x.load(none))
	}
	best = append(best, none)

	loop("candidate")
	total := x.op(VPSHUFB, lastWithoutLink, best[0])
	start, offset, cost := x.op(VPBROADCASTD, starts.at(c)), x.op(VPBROADCASTD, offsets.at(c)), x.op(VPBROADCASTD, costs.at(c))
	for i := range lookahead / 4 {
		distance := 4 * (i + 1)
		gaps := x.op(VPMAXSD, nothing, x.op(VPSUBD, ends.at(c).Offset(-4*distance), start))
		literals := x.op(VPSLLD, U8(bits.TrailingZeros(uint(literalCost))), gaps)
		matches := x.op4(VBLENDVPS, x.op(VPCMPEQD, offsets.at(c).Offset(-4*distance), offset), repeat, cost)
		steps := x.op(VPADDD, matches, x.op(VPADDD, x.lanesOf(func(lane int) int { return 0xFF ^ (distance - lane) }), literals))
		VPMINSD(x.op(VPADDD, steps, total), x.op(VPALIGNR, U8(12), best[i+1], best[i]), best[i])
	}
	Comment("Only the last lane is complete. Later steps overwrite the others.")
	x.move(best[0], totals.at(c).Offset(-16))
	SUBQ(U8(4), c)
	CMPQ(c, w)
	JA(LabelRef("candidate"))
	RET()
}
