package entropy

import (
	"cmp"
	"slices"
)

// Histograms is a list of histograms over one alphabet, kept without their zeros.
type Histograms struct {
	alphabet int
	bins     []bin
	ends     []int   // of each histogram in bins
	alone    []int64 // each one's price under a code of its own
}

type bin struct {
	symbol, count uint32
}

// NewHistograms returns an empty list.
func NewHistograms(alphabet int) *Histograms { return &Histograms{alphabet: alphabet} }

func (h *Histograms) reset(alphabet int) {
	*h = Histograms{alphabet: alphabet, bins: h.bins[:0], ends: h.ends[:0], alone: h.alone[:0]}
}

// Add appends a histogram.
func (h *Histograms) Add(counts []uint32) {
	for symbol, n := range counts {
		if n > 0 {
			h.bins = append(h.bins, bin{uint32(symbol), n})
		}
	}
	// A short histogram fits its own code too well, which a bit for each symbol offsets.
	price, kinds := codedPrice(counts)
	h.ends, h.alone = append(h.ends, len(h.bins)), append(h.alone, price+int64(kinds)*Bit)
}

func (h *Histograms) at(i int) []bin {
	if i == 0 {
		return h.bins[:h.ends[0]]
	}
	return h.bins[h.ends[i-1]:h.ends[i]]
}

func priceOf(bins []bin, prices []uint16) (price int64) {
	for _, b := range bins {
		price += int64(b.count) * int64(prices[b.symbol])
	}
	return price
}

// Overhead is what a cluster costs apart from its symbols, as prices.
type Overhead struct {
	Fixed     int64
	PerSymbol int64 // for each kind of symbol in it
	PerMember int64 // for each histogram that is not in the cluster of the one before
}

// cluster is the sum of some histograms.
type cluster struct {
	counts []uint32
	prices []uint16
	price  int64 // of its symbols and its overhead
}

// clustering groups histograms so that one code for each group is cheapest. It
// starts with one cluster, and grows each new one from the histogram that is
// served worst, for as long as that pays.
type clustering struct {
	*Histograms
	overhead Overhead
	clusters []cluster
	homes    []uint8 // each histogram's cluster
	paid     []int64 // each histogram's price there
}

// Cluster returns the cluster of each histogram, and the sums of the clusters:
// at least one, and at most limit, which is at most 256.
func (h *Histograms) Cluster(limit int, overhead Overhead) (homes []uint8, sums [][]uint32) {
	c := clustering{Histograms: h, overhead: overhead, homes: make([]uint8, len(h.ends)), paid: make([]int64, len(h.ends))}
	c.clusters = append(c.clusters, c.newCluster())
	c.recount()
	tried := make([]bool, len(h.ends))
	const patience = 4
	for failures := 0; failures < patience && len(c.clusters) < limit; {
		seed := c.worstServed(tried)
		if seed < 0 {
			break
		}
		tried[seed] = true
		if c.split(seed) {
			failures = max(failures-1, 0)
		} else {
			failures++
		}
	}
	if len(c.clusters) > 1 {
		for range 2 {
			c.reassign()
			c.recount()
		}
	}
	return c.result()
}

func (c *clustering) newCluster() cluster {
	return cluster{counts: make([]uint32, c.alphabet), prices: make([]uint16, c.alphabet)}
}

func (c *clustering) priceWithOverhead(counts []uint32) int64 {
	price, kinds := codedPrice(counts)
	if kinds == 0 {
		return 0
	}
	return price + c.overhead.Fixed + int64(kinds)*c.overhead.PerSymbol
}

// recount brings everything else into line with homes.
func (c *clustering) recount() {
	for _, k := range c.clusters {
		clear(k.counts)
	}
	for i, home := range c.homes {
		add(c.clusters[home].counts, c.at(i))
	}
	for i := range c.clusters {
		k := &c.clusters[i]
		SetPrices(k.prices, k.counts)
		k.price = c.priceWithOverhead(k.counts)
	}
	for i, home := range c.homes {
		c.paid[i] = priceOf(c.at(i), c.clusters[home].prices)
	}
}

func add(counts []uint32, bins []bin) {
	for _, b := range bins {
		counts[b.symbol] += b.count
	}
}

func (c *clustering) worstServed(tried []bool) int {
	worst, most := -1, int64(0)
	for i, paid := range c.paid {
		if loss := paid - c.alone[i]; loss > most && !tried[i] {
			worst, most = i, loss
		}
	}
	return worst
}

// attract grows a cluster from a seed, and lists the histograms that prefer it.
func (c *clustering) attract(seed int) (fresh cluster, members []int) {
	// The seed alone lacks too many symbols, so it starts as a blend with its home.
	fresh = c.newCluster()
	home := c.clusters[c.homes[seed]].counts
	var own, all uint64
	for _, b := range c.at(seed) {
		own += uint64(b.count)
	}
	for _, n := range home {
		all += uint64(n)
	}
	const scale = 1 << 16
	for symbol, n := range home {
		fresh.counts[symbol] = uint32(uint64(n) * (scale / 2) / all)
	}
	for _, b := range c.at(seed) {
		fresh.counts[b.symbol] += uint32(uint64(b.count) * scale / own)
	}
	if len(c.at(seed)) == 1 {
		clear(fresh.counts) // it may be the start of a code that takes no bits
		add(fresh.counts, c.at(seed))
	}
	for range 2 {
		SetPrices(fresh.prices, fresh.counts)
		clear(fresh.counts)
		members = members[:0]
		for i, paid := range c.paid {
			if paid > c.alone[i]/2 && priceOf(c.at(i), fresh.prices) < paid {
				members = append(members, i)
				add(fresh.counts, c.at(i))
			}
		}
	}
	return fresh, members
}

// split adds the cluster that grows from a seed, if that pays.
func (c *clustering) split(seed int) bool {
	fresh, members := c.attract(seed)
	fresh.price = c.priceWithOverhead(fresh.counts)
	left := make([]cluster, len(c.clusters)+1) // what remains of those that lose members
	for _, i := range members {
		k := &left[c.homes[i]]
		if k.counts == nil {
			k.counts, k.prices = slices.Clone(c.clusters[c.homes[i]].counts), c.clusters[c.homes[i]].prices
		}
		for _, b := range c.at(i) {
			k.counts[b.symbol] -= b.count
		}
	}
	gain := -fresh.price - int64(len(members))*c.overhead.PerMember/8
	for i := range c.clusters {
		if left[i].counts != nil {
			left[i].price = c.priceWithOverhead(left[i].counts)
			gain += c.clusters[i].price - left[i].price
		}
	}
	if gain <= 0 {
		return false
	}
	for _, i := range members {
		c.homes[i] = uint8(len(c.clusters))
	}
	left[len(c.clusters)] = fresh
	c.clusters = append(c.clusters, fresh)
	for i, k := range left {
		if k.counts != nil {
			c.clusters[i] = k
			SetPrices(k.prices, k.counts)
		}
	}
	for i, home := range c.homes {
		if left[home].counts != nil {
			c.paid[i] = priceOf(c.at(i), c.clusters[home].prices)
		}
	}
	return true
}

// reassign moves each histogram to the cluster that suits it best.
func (c *clustering) reassign() {
	last := 0
	for i := range c.homes {
		bins := c.at(i)
		best, least := last, priceOf(bins, c.clusters[last].prices)-c.overhead.PerMember
		for k := 0; k < len(c.clusters) && least > 0; k++ {
			if price := priceOf(bins, c.clusters[k].prices); price < least {
				best, least = k, price
			}
		}
		c.homes[i], last = uint8(best), best
	}
}

// result drops the empty clusters, and orders the rest so that each is like the
// one before, which makes their tables shorter.
func (c *clustering) result() (homes []uint8, sums [][]uint32) {
	var left []int
	for i, k := range c.clusters {
		if k.price > 0 {
			left = append(left, i)
		}
	}
	var numbers [256]uint8
	unlike := make([]int, len(c.clusters))
	for len(left) > 0 {
		next := slices.MinFunc(left, func(a, b int) int { return cmp.Compare(unlike[a], unlike[b]) })
		left = slices.DeleteFunc(left, func(k int) bool { return k == next })
		numbers[next] = uint8(len(sums))
		sums = append(sums, c.clusters[next].counts)
		for _, k := range left {
			unlike[k] = 0
			for symbol, price := range c.clusters[next].prices {
				other := c.clusters[k].prices[symbol]
				unlike[k] += int(max(price, other) - min(price, other))
			}
		}
	}
	if sums == nil {
		sums = append(sums, c.clusters[0].counts)
	}
	for i, home := range c.homes {
		c.homes[i] = numbers[home]
	}
	return c.homes, sums
}
