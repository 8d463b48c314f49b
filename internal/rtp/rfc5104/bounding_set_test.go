package rfc5104

import (
	"math/big"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// bruteForce tries every stretch between two crossings of any lines, and keeps the lowest tuple there.
func bruteForce(tuples []Tuple, maxPacketRate int) (set []Tuple) {
	rate := func(t Tuple) int64 { return int64(t.Rate()) }
	marks := []*big.Rat{new(big.Rat), big.NewRat(1<<50, 1), big.NewRat(int64(maxPacketRate), 1)}
	for _, a := range tuples {
		for _, b := range append(slices.Clip(tuples), Tuple{}) {
			if a.Overhead > b.Overhead && rate(a) > rate(b) {
				marks = append(marks, big.NewRat(rate(a)-rate(b), 8*int64(a.Overhead-b.Overhead)))
			}
		}
	}
	slices.SortFunc(marks, (*big.Rat).Cmp)
	marks = slices.CompactFunc(marks, func(a, b *big.Rat) bool { return a.Cmp(b) == 0 })

	for i := range len(marks) - 1 {
		at := new(big.Rat).Add(marks[i], marks[i+1])
		at.Quo(at, big.NewRat(2, 1))
		net := func(t Tuple) *big.Rat {
			cost := new(big.Rat).Mul(at, big.NewRat(8*int64(t.Overhead), 1))
			return cost.Sub(big.NewRat(rate(t), 1), cost)
		}
		lowest := slices.MinFunc(tuples, func(a, b Tuple) int { return net(a).Cmp(net(b)) })
		feasible := net(lowest).Sign() > 0 && (maxPacketRate == 0 || at.Cmp(big.NewRat(int64(maxPacketRate), 1)) < 0)
		if (i == 0 || feasible) && !slices.Contains(set, lowest) {
			set = append(set, lowest)
		}
	}
	return set
}

func TestBoundingSetEqualsBruteForce(t *testing.T) {
	// Coarse values make the ties and triple crossings that fine ones almost never do.
	coarse := rapid.Custom(func(t *rapid.T) Tuple {
		rate, overhead := rapid.Uint32Range(0, 12).Draw(t, "rate"), rapid.Uint16Range(0, 8).Draw(t, "overhead")
		return Tuple{Mantissa: 8000 * rate, Overhead: 10 * overhead}
	})
	fine := rapid.Custom(func(t *rapid.T) Tuple {
		return Tuple{
			Exponent: rapid.Uint8Range(0, MaxExponent).Draw(t, "exponent"),
			Mantissa: rapid.Uint32Range(0, MaxMantissa).Draw(t, "mantissa"),
			Overhead: rapid.Uint16Range(0, MaxOverhead).Draw(t, "overhead"),
		}
	})
	for _, tuple := range []*rapid.Generator[Tuple]{coarse, fine} {
		for range 10 {
			rapid.Check(t, func(t *rapid.T) {
				tuples := rapid.SliceOfN(tuple, 1, 8).Draw(t, "tuples")
				for i := range tuples {
					tuples[i].SSRC = uint32(i)
				}
				maxPacketRate := 50 * rapid.IntRange(0, 6).Draw(t, "smaxpr")
				if got, want := BoundingSet(tuples, maxPacketRate), bruteForce(tuples, maxPacketRate); !slices.Equal(got, want) {
					t.Fatalf("got %v, want %v", got, want)
				}
			})
		}
	}
}

func TestTwoLimitsBindOnEitherSideOfTheirCrossing(t *testing.T) {
	a, b := NewTuple(1, 35_000, 40), NewTuple(2, 40_000, 60) // they cross at 31.25 packets a second
	if a.Net(20) != 28_600 || b.Net(20) != 30_400 {
		t.Errorf("net rates at 20 packets a second: %v and %v", a.Net(20), b.Net(20))
	}
	if got := BoundingSet([]Tuple{b, a}, 32); !slices.Equal(got, []Tuple{a, b}) {
		t.Errorf("with smaxpr 32: %v", got)
	}
	if got := BoundingSet([]Tuple{b, a}, 31); !slices.Equal(got, []Tuple{a}) {
		t.Errorf("with smaxpr 31: %v", got)
	}
}

func TestOverheadIsARunningAverage(t *testing.T) {
	var overhead Overhead
	overhead.OnPacket(40)
	overhead.OnPacket(72)
	if overhead.Bytes() != 42 {
		t.Errorf("got %d, want 15/16 of 40 and 1/16 of 72", overhead.Bytes())
	}
}
