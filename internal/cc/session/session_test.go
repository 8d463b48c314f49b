package session

import (
	"reflect"
	"testing"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

const (
	ms                      = time.Millisecond
	videoSSRC, receiverSSRC = 1, 9
	oneWay                  = 30 * ms
)

// pair is a Sender of 400 kbit/s in packets with no send times, and its Receiver, on a clean link.
type pair struct {
	t        *testing.T
	sender   *Sender
	local    *LocalStream
	receiver *Receiver
	remote   *RemoteStream
	header   rtp.Header
	now      time.Duration
	// said is all RTCP from the receiver.
	said []rtcp.Packet
	due  map[time.Duration][]func()
}

func newPair(t *testing.T) *pair {
	config := cc.Config{Bounds: cc.DefaultBounds, Epoch: time.Unix(1e9, 0)}
	p := &pair{
		t: t, sender: NewSender(config, "sender", 7), receiver: NewReceiver(config, "receiver", receiverSSRC),
		header: rtp.Header{Version: 2, SSRC: videoSSRC, Marker: true}, due: map[time.Duration][]func(){},
	}
	info := &interceptor.StreamInfo{
		SSRC: videoSSRC, MimeType: "video/VP8", ClockRate: 90000, RTCPFeedback: []interceptor.RTCPFeedback{wire.REMB},
	}
	p.remote = p.receiver.Bind(info)
	p.local = p.sender.Bind(0, info, interceptor.RTPWriterFunc(p.transmit))
	return p
}

func (p *pair) later(do func()) { p.due[p.now+oneWay] = append(p.due[p.now+oneWay], do) }

func (p *pair) transmit(header *rtp.Header, payload []byte, _ interceptor.Attributes) (int, error) {
	raw, err := rtp.Packet{Header: *header, Payload: payload}.Marshal()
	p.later(func() { p.receiver.OnRTP(p.now, p.remote, raw) })
	return len(raw), err
}

// deliver passes RTCP through its wire format.
func (p *pair) deliver(packets []rtcp.Packet, take func(rtcp.Packet)) {
	raw, err := rtcp.Marshal(packets)
	if err == nil {
		packets, err = rtcp.Unmarshal(raw)
	}
	if err != nil {
		p.t.Fatal(err)
	}
	p.later(func() {
		for _, packet := range packets {
			take(packet)
		}
	})
}

func (p *pair) run(length time.Duration, sending bool) {
	for end := p.now + length; p.now < end; p.now += 10 * ms {
		for _, do := range p.due[p.now] {
			do()
		}
		if sending && p.now%(20*ms) == 0 {
			p.header.SequenceNumber, p.header.Timestamp = p.header.SequenceNumber+1, p.header.Timestamp+1800
			packet, _ := p.local.Copy(&p.header, make([]byte, 1000), nil)
			p.sender.Enqueue(p.now, packet)
		}
		for p.sender.Due(p.now) {
			_ = p.sender.Dequeue(p.now).Write()
		}
		for _, packets := range p.sender.Poll(p.now) {
			p.deliver(packets, func(packet rtcp.Packet) { p.receiver.OnRTCP(p.now, packet) })
		}
		if packets := p.receiver.Poll(p.now); packets != nil {
			p.said = append(p.said, packets...)
			p.deliver(packets, func(packet rtcp.Packet) { p.sender.OnRTCP(p.now, packet) })
		}
	}
}

func count[T rtcp.Packet](packets []rtcp.Packet) (n int) {
	for _, packet := range packets {
		if _, is := packet.(T); is {
			n++
		}
	}
	return n
}

func TestAnEndThatOnlyReceivesTimesTheRoundTripByXR(t *testing.T) {
	p := newPair(t)
	p.run(time.Second, true)
	if got := p.receiver.Control.Stats().RTT; (got - 2*oneWay).Abs() > ms {
		t.Errorf("the round trip is %v", got)
	}
}

func TestReferenceTimesGoOnceASecondUnlessTurnedOff(t *testing.T) {
	for off, want := range map[bool]int{false: 5, true: 0} {
		p := newPair(t)
		p.receiver.NoReferenceTimes = off
		p.run(5*time.Second, true)
		if got := count[*rtcp.ExtendedReport](p.said); got != want {
			t.Errorf("with off %v, %d went in 5 s", off, got)
		}
	}
}

func TestEveryReceiverReportHasItsName(t *testing.T) {
	p := newPair(t)
	p.run(time.Second, true)
	if reports, names := count[*rtcp.ReceiverReport](p.said), count[*rtcp.SourceDescription](p.said); names != reports {
		t.Errorf("%d reports had %d names", reports, names)
	}
}

func TestTheNameFromSDPReplacesTheUsualOne(t *testing.T) {
	s := NewSender(cc.Config{Bounds: cc.DefaultBounds}, "usual", 7)
	s.SetCompound("signalled", true)
	report := &rtcp.ReceiverReport{SSRC: 5}
	got := s.Datagrams([]rtcp.Packet{report, rtcp.NewCNAMESourceDescription(5, "usual")})
	if want := [][]rtcp.Packet{{report, rtcp.NewCNAMESourceDescription(5, "signalled")}}; !reflect.DeepEqual(got, want) {
		t.Errorf("it sent %v", got)
	}
}

func TestInventedSendersOfReferenceTimesAreBounded(t *testing.T) {
	var r referenceTimes
	for ssrc := range uint32(10_000) {
		r.add(reference{from: ssrc})
	}
	if got := len(r.answer(0, videoSSRC).Reports[0].(*rtcp.DLRRReportBlock).Reports); got != maxReferences {
		t.Errorf("it answers %d", got)
	}
}

func TestABreakInTheStreamDoesNotHoldTheRequestDown(t *testing.T) {
	for name, disturb := range map[string]func(*pair){
		"the clock stands still for 2 s":   func(p *pair) { p.run(2*time.Second, false) },
		"the clock stands still for 60 ms": func(p *pair) { p.run(60*ms, false) },
		"timestamps step back":             func(p *pair) { p.header.Timestamp -= 30 * 90000 },
		"timestamps step forward":          func(p *pair) { p.header.Timestamp += 30 * 90000 },
		"sequence numbers jump":            func(p *pair) { p.header.SequenceNumber += 1500 },
		"the SSRC changes": func(p *pair) {
			p.header.SSRC, p.header.Timestamp, p.header.SequenceNumber = 77, 5, 40_000
			p.local.SSRC = 77
		},
	} {
		p := newPair(t)
		p.run(3*time.Second, true)
		disturb(p)
		p.run(3*time.Second, true)
		if got := p.receiver.Control.Stats().Limit; got < 400*bitrate.Kbps {
			t.Errorf("%s: it asks for %v", name, got)
		}
	}
}
