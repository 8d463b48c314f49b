package sender_test

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/sender"
)

// frugal allows just the rate that it is told is enough.
type frugal struct{ rate atomic.Int64 }

func (f *frugal) TargetBitrate() int      { return int(f.rate.Load()) }
func (f *frugal) FrameBitrate(uint32) int { return f.TargetBitrate() }

func (f *frugal) SetSufficientBitrate(_ uint32, rate int) {
	if rate > 0 {
		f.rate.Store(int64(rate))
	}
}

func TestTheRateThatIsSaidToBeEnoughGivesAbout46Decibels(t *testing.T) {
	needsSpeed(t)
	synctest.Test(t, func(t *testing.T) {
		l, controller := newLine(t, "rate=20M", nil), new(frugal)
		controller.rate.Store(600e3)
		l.Sender = sender.New(l.near, controller)
		want.NoError(t, l.AddVideo(paint(moving)))
		l.start(t)
		time.Sleep(5 * time.Second)
		want.Between(t, "dB", l.Stats().Video[0].PSNR, 44, 47)
	})
}
