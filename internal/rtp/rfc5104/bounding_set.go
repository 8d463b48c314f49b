package rfc5104

// BoundingSet returns the tuples that are the tightest at some packet rate, in
// order of rising overhead (section 3.5.4.2). maxPacketRate is the session's
// smaxpr, or zero for none. Of two equal tuples the earlier one stays.
//
// Each tuple is a falling line of net rate over packet rate. The set is their
// lower envelope, up to where it reaches zero or maxPacketRate.
func BoundingSet(tuples []Tuple, maxPacketRate int) []Tuple {
	if len(tuples) == 0 {
		return nil
	}
	current := tuples[0]
	for _, t := range tuples {
		if t.Rate() < current.Rate() || t.Rate() == current.Rate() && t.Overhead > current.Overhead {
			current = t
		}
	}
	set := []Tuple{current}
	for {
		next, at, found := firstCrossing(current, tuples)
		reachesZero := fraction{int64(current.Rate()), 8 * int64(current.Overhead)}
		if !found || current.Rate() == 0 || !at.less(reachesZero) ||
			maxPacketRate > 0 && !at.less(fraction{int64(maxPacketRate), 1}) {
			return set
		}
		set, current = append(set, next), next
	}
}

// firstCrossing finds the line that first falls below current, and the packet rate there.
func firstCrossing(current Tuple, tuples []Tuple) (next Tuple, at fraction, found bool) {
	for _, t := range tuples {
		if t.Overhead <= current.Overhead {
			continue
		}
		crossing := fraction{int64(t.Rate() - current.Rate()), 8 * int64(t.Overhead-current.Overhead)}
		if !found || crossing.less(at) || !at.less(crossing) && t.Overhead > next.Overhead {
			next, at, found = t, crossing, true
		}
	}
	return next, at, found
}

// fraction keeps ties between lines exact. A zero denominator is infinity.
type fraction struct{ numerator, denominator int64 }

func (f fraction) less(g fraction) bool { return f.numerator*g.denominator < g.numerator*f.denominator }
