package sender_test

import (
	"testing"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func TestKeyFrameRequestsAreRateLimited(t *testing.T) {
	fir := func(ssrc uint32, number int) rtcp.Packet {
		return &rtcp.FullIntraRequest{FIR: []rtcp.FIREntry{{SSRC: ssrc, SequenceNumber: uint8(number)}}}
	}
	pli := func(ssrc uint32, _ int) rtcp.Packet { return &rtcp.PictureLossIndication{MediaSSRC: ssrc} }
	for name, c := range map[string]struct {
		request     func(ssrc uint32, n int) rtcp.Packet
		least, most int
	}{
		"PLI":            {pli, 8, 11},
		"FIR":            {fir, 8, 11},
		"a repeated FIR": {func(ssrc uint32, _ int) rtcp.Packet { return fir(ssrc, 7) }, 4, 5},
	} {
		inBubble(t, name, func(t *testing.T) {
			l := newLine(t, "delay=1ms", nil)
			want.NoError(t, l.AddFiller())
			l.start(t)
			time.Sleep(time.Second)
			for n := range 500 {
				want.NoError(t, l.far.WriteRTCP([]rtcp.Packet{c.request(l.Stats().Video[0].SSRC, n)}))
				time.Sleep(10 * ms)
			}
			answered := l.receiver.Stats().Video[0].KeyFramesDecoded - 1
			want.Between(t, "key frames for 500 requests in 5 s", answered, c.least, c.most)
		})
	}
}
