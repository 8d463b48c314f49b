package fec

import "math"

// MaxGroup is the largest group whose packets can all be covered twice within a parity's reach.
const MaxGroup = 6

// Code is a convolutional code for runs of loss, after Martinian and Sundberg. One parity follows each Group of
// packets, and repairs a lone loss at once. It also covers one packet from each of several earlier groups, Depth
// apart. So the packets of a run come up again one by one, which is how browsers solve for them.
// The zero value is no FEC.
type Code struct{ Group, Depth int }

// Share returns the part of all packets that are media.
func (c Code) Share() float64 {
	if c.Group == 0 {
		return 1
	}
	return float64(c.Group) / float64(c.Group+1)
}

// Fits reports whether a parity can reach back to all that it should cover.
func (c Code) Fits() bool { return (c.Group*c.Depth+1)*(c.Group+1) <= maxSpan+1 }

// Delay returns how many media packets follow a lost one before the last parity that covers it.
func (c Code) Delay() int { return c.Group*c.Group*c.Depth + c.Group - 1 }

// Loss describes a path by Gilbert's model.
type Loss struct {
	// Share is that of the packets that are lost, and Run the mean number of them in a row.
	Share, Run float64
}

// Starts returns the chance that a run begins at a packet.
func (l Loss) Starts() float64 { return l.Share / max(1, l.Run) }

// Lasts returns the chance that a run takes more than some packets.
func (l Loss) Lasts(packets float64) float64 {
	return math.Pow(max(l.Share, 1-1/max(1, l.Run)), packets)
}

// Leaves returns about what share of runs outlast a group's own parity, and what share outlast them all.
func (c Code) Leaves(loss Loss) (atFirst, atLast float64) {
	if c.Group == 0 {
		return 1, 1
	}
	// A parity is of no use while it, or another packet of its group, is missing.
	spoilt, longer := min(1, float64(c.Group+1)*loss.Starts()), loss.Lasts(1)
	atFirst = longer + (1-longer)*spoilt
	tooLong := loss.Lasts(float64(c.Depth * (c.Group + 1)))
	// Two spoilt parities in three come good, once their own loss is repaired.
	return atFirst, min(atFirst, tooLong+atFirst*spoilt/3)
}
