package packets

import (
	"syscall"
	"testing"
	"time"

	"github.com/pion/rtp"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/tools/rig/internal/link"
)

const length = 10 * time.Second

var start = time.Unix(1e9, 0)

// datagram returns an IPv4 packet of some size that begins with an RTP header.
func datagram(t *testing.T, size int, header rtp.Header) []byte {
	ip := make([]byte, size)
	ip[0], ip[9], header.Version = 0x45, syscall.IPPROTO_UDP, 2
	_, err := header.MarshalTo(ip[28:])
	want.NoError(t, err)
	return ip
}

// sendSteadily offers 25 frames a second, each a burst of five packets, and a little sound.
func sendSteadily(t *testing.T, kbps int, stepsText string, marked bool) Score {
	steps, err := link.ParseSteps(stepsText)
	want.NoError(t, err)
	terms := Terms{Capacity: link.FromSteps(steps, 70_000), Steps: steps, LengthMS: 10_000, CeilingKbps: 3000}
	recorder := NewRecorder(link.New(link.Config{Capacity: terms.Capacity, QueueBytes: 1e9}), length)
	for n := range 250 * 5 {
		at := time.Duration(n/5) * 40 * time.Millisecond
		header := rtp.Header{
			SSRC: 1, SequenceNumber: uint16(n), Timestamp: uint32(at.Milliseconds() * ticksPerMS), Marker: marked && n%5 == 4,
		}
		recorder.Pass(datagram(t, kbps, header), start.Add(at))
		if n%125 == 4 {
			recorder.Pass(datagram(t, 100, rtp.Header{SSRC: 2}), start.Add(at))
		}
	}
	return Measure(recorder.Packets(), terms)
}

func TestAHalfFullLink(t *testing.T) {
	s := sendSteadily(t, 500, "0:1000", true)
	want.Equal(t, "utilization", s.Utilization, 0.5)
	want.Equal(t, "frame p95", s.FrameP95, 20)
	want.Equal(t, "frames a second", s.FPS, 25)
	want.Equal(t, "stalled", s.StalledSeconds, 0)
	want.Equal(t, "the time to fill it, which is never", s.Steps[0].FillSeconds, 10)
}

func TestABacklogDrainsAtTheSpareRate(t *testing.T) {
	// 2 s at 500 kbit/s too much queues 1000 kbit, which 1000 kbit/s to spare drains in 1 s.
	s := sendSteadily(t, 1000, "0:2000,2:500,4:2000,60:100", true)
	want.Len(t, "steps within the run", s.Steps, 3)
	want.Between(t, "peak", s.Steps[1].PeakFrameMS, 1000, 1080)
	want.Between(t, "drain", s.Steps[2].DrainSeconds, 0.79, 0.89)
}

func TestAStepThatLeavesNoBacklogIsDrainedAtOnce(t *testing.T) {
	want.Equal(t, "drain", sendSteadily(t, 500, "0:1000,5.01:2000", true).Steps[1].DrainSeconds, 0)
}

func TestFramesWithoutAnEndAreWorthless(t *testing.T) {
	s := sendSteadily(t, 500, "0:1000", false)
	want.Equal(t, "damaged", s.DamagedPercent, 100)
	want.Equal(t, "frame p95", s.FrameP95, 10_000)
	want.Equal(t, "stalled", s.StalledSeconds, 10)
}

func TestTheLinkHoldsOnlyFromTheFirstRTPToTheEndOfTheRun(t *testing.T) {
	recorder := NewRecorder(link.New(link.Config{Capacity: link.FromSteps([]link.Step{{}}, 20_000)}), length)
	passes := func(header rtp.Header, at time.Duration) bool {
		_, passed := recorder.Pass(datagram(t, 100, header), start.Add(at))
		return passed
	}
	senderReport := rtp.Header{Marker: true, PayloadType: 200 - 128}
	want.True(t, "RTCP passes before the run", passes(senderReport, -time.Second))
	want.True(t, "a dead link stops RTP", !passes(rtp.Header{}, 0))
	want.True(t, "RTP passes after the run", passes(rtp.Header{}, length+time.Second))
	want.Equal(t, "the start", <-recorder.Began(), start)
	want.Len(t, "the log", recorder.Packets(), 1)
}
