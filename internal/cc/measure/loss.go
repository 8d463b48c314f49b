package measure

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// Totals count packets over a time. Loss in a fade is left out, since sending less would not have helped.
type Totals struct {
	Received, Lost, Bytes int
	// Runs counts the short spans in which any were lost.
	Runs int
	// Until is the arrival time of the last packet, and in a difference the time that it covers.
	Until time.Duration
}

// Since returns what was counted after an earlier reading.
func (t Totals) Since(before Totals) Totals {
	return Totals{
		Received: t.Received - before.Received, Lost: max(0, t.Lost-before.Lost), Bytes: t.Bytes - before.Bytes,
		Runs: t.Runs - before.Runs, Until: t.Until - before.Until,
	}
}

// Packets returns how many were sent.
func (t Totals) Packets() float64 { return float64(t.Received + t.Lost) }

// Loss returns the share that was lost.
func (t Totals) Loss() float64 { return float64(t.Lost) / max(1, t.Packets()) }

// Rate returns the receive rate of a difference.
func (t Totals) Rate() bitrate.Rate { return bitrate.Of(t.Bytes, t.Until) }

type lossCounter struct {
	sum Totals
	// A missing packet is fresh, then aging, then lost, so that a reordered one has time to come.
	fresh, aging int
	agedAt       time.Duration
	// usualGap is about the longest of late between packets that came.
	usualGap time.Duration
	// excused is for how many agings a fade still excuses all loss.
	excused int
}

// onPacket takes one that was sent gap after the last to come. A link that passed nothing for a while has faded.
func (c *lossCounter) onPacket(p Arrival, gap time.Duration) {
	c.sum.Received++
	c.sum.Bytes, c.sum.Until = c.sum.Bytes+p.Size, p.Arrived
	if gap > max(tuning.LeastFade, 2*c.usualGap) {
		c.excused = 3 // each stream shows its own loss, with its next packet
	}
	// It takes several long gaps in a row to make them usual, and a second without them to forget it.
	c.usualGap = max(min(gap, c.usualGap+tuning.LeastFade/4), filter.Scale(c.usualGap, 1-min(1, gap.Seconds())))
}

func (c *lossCounter) onMissing(count int) {
	if count > 0 {
		c.fresh += count
		return
	}
	for _, stage := range [...]*int{&c.aging, &c.fresh, &c.sum.Lost} {
		found := min(*stage, -count)
		*stage, count = *stage-found, count+found
	}
}

func (c *lossCounter) totals(now time.Duration) Totals {
	if now-c.agedAt < tuning.ReorderWait {
		return c.sum
	}
	if c.excused > 0 {
		c.aging, c.excused = 0, c.excused-1
	}
	c.sum.Runs += min(1, c.aging)
	c.sum.Lost, c.aging, c.fresh, c.agedAt = c.sum.Lost+c.aging, c.fresh, 0, now
	return c.sum
}
