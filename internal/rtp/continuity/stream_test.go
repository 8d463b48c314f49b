package continuity

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
)

const (
	ms     = time.Millisecond
	second = time.Second
	// eventAt is when things go wrong, in a call that lasts for callLength.
	eventAt, callLength = 3 * second, 16 * second
	seeds               = 5
)

// source describes one stream of a sender, and what it does at eventAt.
type source struct {
	audio    bool
	interval time.Duration
	// pause is a time of sending nothing, which the timestamps leave out if frozen is set.
	pause   time.Duration
	frozen  bool
	step    time.Duration
	jump    int
	newSSRC bool
}

func (s source) rate() uint32 {
	if s.audio {
		return 48000
	}
	return 90000
}

func video(s source) source {
	s.interval = cmp.Or(s.interval, second/30)
	return s
}

func audio(s source) source {
	s.audio, s.interval = true, cmp.Or(s.interval, 20*ms)
	return s
}

// call is a sender and a path.
type call struct {
	sources        []source
	timed, reports bool
	jitter         time.Duration
	// queue, if set, gives the wait of a packet that is sent at a time. A negative one is a loss.
	queue func(sent time.Duration) time.Duration
}

type event struct {
	Packet
	stream        int
	sent, arrived time.Duration
	report        bool
}

func ntp(d time.Duration) uint64 { return rtptime.ToNTP(time.Unix(1_800_000_000, 0).Add(d)) }

// send returns a source's packets, three to a picture. Its counters wrap early in the call.
func (c call) send(index int) (events []event) {
	s, reportAt := c.sources[index], time.Duration(0)
	p, offset, happened := Packet{SSRC: 1, Sequence: 65500, Timed: c.timed}, time.Duration(0), false
	for now := time.Duration(0); now < callLength; now += s.interval {
		if now >= eventAt && now < eventAt+s.pause {
			if s.frozen {
				offset -= s.interval
			}
			continue
		}
		if now >= eventAt && !happened {
			happened, offset, p.Sequence = true, offset+s.step, p.Sequence+uint16(s.jump)
			if s.newSSRC {
				p.SSRC++
			}
		}
		const ahead = 10 * time.Hour // Ticks takes no negative time
		p.Timestamp, p.Sent = rtptime.Ticks(ahead+now+offset, s.rate())-rtptime.Ticks(ahead+second, s.rate()), now
		for left := 2; left >= 0; left-- {
			if !s.audio || left == 0 {
				p.Sequence, p.EndsFrame = p.Sequence+1, left == 0
				events = append(events, event{Packet: p, stream: index, sent: now})
			}
		}
		if c.reports && now >= reportAt {
			events, reportAt = append(events, event{Packet: p, stream: index, sent: now, report: true}), now+second
		}
	}
	return events
}

// arrivals passes all packets through one queue.
func (c call) arrivals(seed uint64) (arrived []event) {
	var events []event
	for i := range c.sources {
		events = append(events, c.send(i)...)
	}
	slices.SortStableFunc(events, func(a, b event) int { return cmp.Compare(a.sent, b.sent) })
	random, last := rand.New(rand.NewPCG(seed, 0)), time.Duration(0)
	for _, e := range events {
		var wait time.Duration
		if c.queue != nil {
			wait = c.queue(e.sent)
		}
		if wait >= 0 {
			last = max(last, e.sent+wait+time.Duration(random.Int64N(int64(c.jitter)+1)))
			e.arrived = last
			arrived = append(arrived, e)
		}
	}
	return arrived
}

// outcome is what became of one stream.
type outcome struct {
	breaks []Break
	// noticed is how long after the event's first packet the last break was found.
	noticed time.Duration
	// worst and final are errors of capture times, with suspect packets held back and amended.
	worst, final time.Duration
	lost         int64
	held         time.Duration
}

func (c call) receive(seed uint64) []outcome {
	var peer Peer
	outcomes, events := make([]outcome, len(c.sources)), c.arrivals(seed)
	streams, highest := make([]*Stream, len(c.sources)), make([]int64, len(c.sources))
	suspects, resumed := make([][]time.Duration, len(c.sources)), make([]time.Duration, len(c.sources))
	for i, s := range c.sources {
		streams[i] = peer.Add(s.rate(), s.audio)
	}
	for _, e := range events {
		i, o := e.stream, &outcomes[e.stream]
		if e.report {
			if b := streams[i].OnSenderReport(e.arrived, ntp(e.sent), e.Timestamp); b.Cause != None {
				o.breaks = append(o.breaks, b)
			}
			continue
		}
		if e.sent >= eventAt && resumed[i] == 0 {
			resumed[i] = e.arrived
		}
		at := streams[i].OnPacket(e.arrived, e.Packet)
		if at.Break.Cause != None {
			o.breaks, o.noticed = append(o.breaks, at.Break), e.arrived-resumed[i]
		}
		if highest[i] != 0 && !at.Break.Renumbers() {
			o.lost += max(0, at.Number-highest[i]-1)
		}
		highest[i], o.final = max(highest[i], at.Number), (at.Captured - e.sent).Abs()
		if at.Suspect {
			suspects[i], o.held = append(suspects[i], at.Captured-e.sent), e.arrived-resumed[i]
			continue
		}
		for _, off := range suspects[i] {
			o.worst = max(o.worst, (off + at.Amend).Abs())
		}
		suspects[i], o.worst = nil, max(o.worst, o.final)
	}
	return outcomes
}

// eachEvidence runs a call with and without send times and sender reports, over several seeds.
func eachEvidence(t *testing.T, name string, c call, check func(t *testing.T, s source, o outcome)) {
	for _, c.timed = range []bool{false, true} {
		for _, c.reports = range []bool{false, true} {
			t.Run(fmt.Sprintf("%s/timed=%v/reports=%v", name, c.timed, c.reports), func(t *testing.T) {
				for seed := range uint64(seeds) {
					for i, o := range c.receive(seed) {
						check(t, c.sources[i], o)
					}
					if t.Failed() {
						t.Fatalf("with seed %d", seed)
					}
				}
			})
		}
	}
}

// mixes returns the calls in which sound, pictures or both do something.
func mixes(s source) map[string][]source {
	return map[string][]source{
		"both": {video(s), audio(s)}, "video beside sound": {video(s), audio(source{})}, "video alone": {video(s)},
		"sound beside video": {video(source{}), audio(s)}, "sound alone": {audio(s)},
	}
}

func TestABreakIsTakenOutWithinASecond(t *testing.T) {
	for name, c := range map[string]struct {
		source
		want Cause
	}{
		"frozen for 0.3 s":       {source{pause: 300 * ms, frozen: true}, ClockPaused},
		"frozen for 2 s":         {source{pause: 2 * second, frozen: true}, ClockPaused},
		"frozen for 9 s":         {source{pause: 9 * second, frozen: true}, ClockPaused},
		"back by 0.15 s":         {source{step: -150 * ms}, ClockStepped},
		"back by 0.5 s":          {source{step: -500 * ms}, ClockStepped},
		"back by 30 s":           {source{step: -30 * second}, ClockStepped},
		"back by 5 h":            {source{step: -5 * time.Hour}, ClockStepped},
		"forward by 0.3 s":       {source{step: 300 * ms}, ClockStepped},
		"forward by 30 s":        {source{step: 30 * second}, ClockStepped},
		"forward in a pause":     {source{step: 5 * second, pause: second}, ClockStepped},
		"numbers up by 200":      {source{jump: 200}, SequenceJumped},
		"numbers up by 20000":    {source{jump: 20000}, SequenceJumped},
		"numbers down by 5":      {source{jump: -5}, SequenceJumped},
		"numbers down by 9000":   {source{jump: -9000}, SequenceJumped},
		"a new source":           {source{jump: 40, step: 1000 * second}, SequenceJumped},
		"a new source, numbered": {source{jump: -700, step: -1000 * second}, SequenceJumped},
		"a new SSRC":             {source{newSSRC: true}, SourceChanged},
		"a new SSRC in a pause":  {source{newSSRC: true, jump: 7, pause: second, frozen: true}, SourceChanged},
	} {
		for mix, sources := range mixes(c.source) {
			path := call{sources: sources, jitter: 10 * ms}
			eachEvidence(t, name+"/"+mix, path, func(t *testing.T, s source, o outcome) {
				var want, got []Cause
				if s != video(source{}) && s != audio(source{}) {
					want = []Cause{c.want}
				}
				for _, b := range o.breaks {
					got = append(got, b.Cause)
				}
				if !slices.Equal(got, want) {
					t.Errorf("found %v", o.breaks)
				}
				if o.noticed > 600*ms {
					t.Errorf("noticed after %v", o.noticed)
				}
				if o.worst > 30*ms {
					t.Errorf("a capture time is off by %v", o.worst)
				}
				if o.lost != 0 {
					t.Errorf("%d packets seem lost", o.lost)
				}
			})
		}
	}
}

func TestAPauseIsFoundThroughHeavyJitter(t *testing.T) {
	for mix, sources := range mixes(source{pause: second, frozen: true}) {
		eachEvidence(t, mix, call{sources: sources, jitter: 60 * ms}, func(t *testing.T, _ source, o outcome) {
			if o.noticed > second {
				t.Errorf("noticed after %v", o.noticed)
			}
			if o.final > 100*ms {
				t.Errorf("capture times end off by %v", o.final)
			}
		})
	}
}

func TestAPauseIsFoundThoughTheSourceResumesInABunch(t *testing.T) {
	const pause, bunch = 3 * second, 300 * ms
	f := newFeed(new(Peer))
	f.now += pause + bunch
	for range bunch / (20 * ms) {
		f.now -= 20 * ms
		f.next()
	}
	for since := f.now; f.now-since < 300*ms; {
		switch at := f.next(); {
		case at.Break.Cause == ClockPaused:
			if at.Captured != f.now {
				t.Errorf("its capture time is off by %v", at.Captured-f.now)
			}
			return
		case !at.Suspect:
			t.Fatalf("it was let through after %v", f.now-since)
		}
	}
	t.Error("no pause was found")
}

func TestBreaksInSlidesAreTakenOut(t *testing.T) {
	for name, s := range map[string]source{
		"frozen": {pause: 3 * second, frozen: true}, "back": {step: -30 * second}, "forward": {step: 5 * second},
	} {
		s.interval = second
		eachEvidence(t, name, call{sources: []source{s}, jitter: 10 * ms}, func(t *testing.T, _ source, o outcome) {
			if o.final > 30*ms {
				t.Errorf("capture times end off by %v", o.final)
			}
		})
	}
}

func TestBothCountersGoingBackALittleIsANewSource(t *testing.T) {
	o := call{sources: []source{audio(source{jump: -100, step: -2 * second})}}.receive(0)[0]
	if len(o.breaks) != 1 || o.breaks[0].Cause != SequenceJumped {
		t.Fatalf("found %v", o.breaks)
	}
	if o.noticed > 400*ms {
		t.Errorf("noticed after %v", o.noticed)
	}
}

// outage holds all that is sent from eventAt on, and then drains at a share of real time.
func outage(length time.Duration, drain float64) func(time.Duration) time.Duration {
	return func(sent time.Duration) time.Duration {
		if sent < eventAt {
			return 0
		}
		return max(0, length-time.Duration(drain*float64(sent-eventAt)))
	}
}

func TestRealDelayIsNoBreak(t *testing.T) {
	for name, queue := range map[string]func(time.Duration) time.Duration{
		"a short outage and a burst": outage(300*ms, 1),
		"a long outage and a burst":  outage(5*second, 1),
		"an outage that drains":      outage(2*second, 0.3),
		"one that drains slowly":     outage(second, 0.12),
		"an outage that loses all": func(sent time.Duration) time.Duration {
			return min(0, (sent-eventAt-2*second).Abs()-2*second)
		},
		"an outage that overflows": func(sent time.Duration) time.Duration {
			if sent > eventAt+500*ms && sent < eventAt+3*second {
				return -1
			}
			return outage(3*second, 1)(sent)
		},
		"a queue that grows, stands and drains": func(sent time.Duration) time.Duration {
			return max(0, min(2*(sent-eventAt), 3*second, (13*second-sent)*9/10))
		},
		"a link that is far too slow": func(sent time.Duration) time.Duration {
			return max(0, min(8*(sent-eventAt), 4*second, 14*second-sent))
		},
		"a radio that stalls": func(sent time.Duration) time.Duration {
			if phase := sent % (700 * ms); phase >= 400*ms {
				return 700*ms - phase
			}
			return 0
		},
	} {
		for mix, sources := range map[string][]source{
			"both": {video(source{}), audio(source{})}, "video": {video(source{})}, "sound": {audio(source{})},
		} {
			c := call{sources: sources, jitter: 10 * ms, queue: queue}
			eachEvidence(t, name+"/"+mix, c, func(t *testing.T, _ source, o outcome) {
				if o.breaks != nil {
					t.Errorf("found %v", o.breaks)
				}
			})
		}
	}
}

func TestABurstAfterAnOutageIsNotHeldBack(t *testing.T) {
	c := call{sources: []source{video(source{}), audio(source{})}, queue: outage(2*second, 1)}
	eachEvidence(t, "burst", c, func(t *testing.T, _ source, o outcome) {
		if o.held != 0 {
			t.Errorf("held for %v", o.held)
		}
	})
}

func TestALongerPathIsNoBreakWhereAnythingShowsIt(t *testing.T) {
	for _, c := range []call{{timed: true}, {reports: true}} {
		c.sources, c.queue = []source{audio(source{})}, outage(second, 0)
		if o := c.receive(0)[0]; o.breaks != nil {
			t.Errorf("with %+v it found %v", c, o.breaks)
		}
	}
}

func TestSparseMediaIsNoBreak(t *testing.T) {
	for name, c := range map[string]call{
		"slides":          {sources: []source{video(source{interval: second})}, jitter: 300 * ms},
		"slides, blocked": {sources: []source{video(source{interval: second})}, queue: outage(3*second, 1)},
		"DTX":             {sources: []source{audio(source{interval: 400 * ms})}, jitter: 80 * ms},
		"an honest pause": {sources: []source{video(source{pause: 5 * second}), audio(source{pause: 2 * second})}},
		"a late start": {
			sources: []source{video(source{interval: second})},
			queue:   func(sent time.Duration) time.Duration { return max(0, 4*second-sent) },
		},
	} {
		eachEvidence(t, name, c, func(t *testing.T, _ source, o outcome) {
			if o.breaks != nil {
				t.Errorf("found %v", o.breaks)
			}
		})
	}
}

// feed sends one-packet frames of sound, 20 ms apart.
type feed struct {
	*Stream
	now time.Duration
	Packet
}

func newFeed(peer *Peer) *feed {
	f := &feed{Stream: peer.Add(48000, true)}
	f.play(2 * second)
	return f
}

func (f *feed) next() Position {
	f.now, f.Sequence, f.Timestamp = f.now+20*ms, f.Sequence+1, f.Timestamp+960
	return f.OnPacket(f.now, f.Packet)
}

func (f *feed) play(d time.Duration) (last Position) {
	for range d / (20 * ms) {
		last = f.next()
	}
	return last
}

func TestALatePacketKeepsTheAnchorThatItHad(t *testing.T) {
	for _, step := range []time.Duration{0, -time.Hour, -second, second, time.Hour} {
		f := newFeed(new(Peer))
		f.now, f.Sequence, f.Timestamp = f.now+20*ms, f.Sequence+1, f.Timestamp+960
		late, captured := f.Packet, f.now
		f.next()
		f.Timestamp += uint32(int64(step.Seconds() * 48000))
		newest := f.play(100 * ms)
		want := Position{Number: newest.Number - 6, Captured: captured}
		if got := f.OnPacket(f.now, late); got != want {
			t.Errorf("after a step of %v: %+v, want %+v", step, got, want)
		}
	}
}

func TestStragglersDoNotUndoARestart(t *testing.T) {
	for name, change := range map[string]func(*Packet){
		"a new SSRC": func(p *Packet) { p.SSRC++ }, "new numbers": func(p *Packet) { p.Sequence += 9000 },
	} {
		f := newFeed(new(Peer))
		straggler := f.Packet
		straggler.Sequence++
		change(&f.Packet)
		f.next()
		if !f.OnPacket(f.now, straggler).Stale {
			t.Errorf("%s: the straggler has a place", name)
		}
		if b := f.next().Break; b.Cause != None {
			t.Errorf("%s: then %v", name, b)
		}
	}
}

func TestAuxiliaryPacketsAreNoEvidence(t *testing.T) {
	f := newFeed(new(Peer))
	for _, timestamp := range []uint32{0, 1 << 30, f.Timestamp - 48000} {
		f.Sequence++
		auxiliary := Packet{Sequence: f.Sequence, Timestamp: timestamp, Auxiliary: true}
		if b := f.OnPacket(f.now, auxiliary).Break; b.Cause != None {
			t.Errorf("timestamp %d: %v", timestamp, b)
		}
		if at := f.next(); at != (Position{Number: int64(f.Sequence), Captured: f.now}) {
			t.Errorf("after timestamp %d: %+v", timestamp, at)
		}
	}
}

func TestAClockThatStopsBetweenAllFramesKeepsUp(t *testing.T) {
	s := new(Peer).Add(90000, false)
	for n := range 30 {
		now := time.Duration(n) * second
		p := Packet{Sequence: uint16(n), Timestamp: uint32(3000 * n), EndsFrame: true, Sent: now, Timed: true}
		at := s.OnPacket(now, p)
		if n >= 3 && now-at.Captured > 10*ms {
			t.Fatalf("frame %d seems %v old", n, now-at.Captured)
		}
	}
}

func TestAPacketCostsNoAllocation(t *testing.T) {
	f := newFeed(new(Peer))
	if n := testing.AllocsPerRun(20, func() { f.now += second; f.play(second) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func FuzzStream(f *testing.F) {
	f.Add([]byte{1, 4, 0, 2, 9, 0x1b, 200, 100, 0xc3})
	f.Fuzz(func(t *testing.T, script []byte) {
		s, now, p := new(Peer).Add(90000, false), time.Duration(0), Packet{}
		for step := range slices.Chunk(script[:len(script)/3*3], 3) {
			flags := step[2]
			p.Sequence += uint16(int8(step[0])) << (flags >> 3 & 7)
			p.Timestamp += uint32(int8(step[1])) << (flags >> 6 * 8)
			p.SSRC, p.EndsFrame, p.Auxiliary = uint32(flags&1), flags&2 != 0, flags&4 != 0
			now += time.Duration(step[1]) * 4 * ms
			at := s.OnPacket(now, p)
			s.OnSenderReport(now, uint64(step[0])<<(flags%64), p.Timestamp)
			if !at.Stale && uint16(at.Number) != p.Sequence {
				t.Fatalf("sequence number %d became %d", p.Sequence, at.Number)
			}
			if until, undecided := s.Undecided(); undecided && until > now+maxHold {
				t.Fatalf("undecided for %v", until-now)
			}
		}
	})
}
