package room

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pion/sdp/v3"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/rtp/forward"
	"github.com/vtpeer/vtpeer/internal/signaling/description"
)

// formats are those that a viewer lists for one slot.
type formats []sdp.Codec

// route is the payload types in which a viewer gets one of a publisher's formats. Any but the first may be absent.
type route struct {
	payloadType       uint8
	rtx, red          uint8
	hasRTX, redundant bool
}

// route finds the viewer's format that is most like the publisher's. Profiles and
// levels need not be the same, since decoders take far more than they list.
func (f formats) route(source *forward.Format) (r route, found bool) {
	best := -1
	for _, listed := range f {
		parameters := codec.ParseParameters(listed.Fmtp)
		if _, carried := source.Answer(parameters); !carried || !strings.EqualFold(listed.Name, source.Name) {
			continue
		}
		if score := likeness(source, parameters); score > best {
			r.payloadType, best = listed.PayloadType, score
		}
	}
	for _, listed := range f {
		repeats, _, _ := strings.Cut(listed.Fmtp, "/")
		switch name := strings.ToLower(listed.Name); {
		case name == "rtx" && codec.ParseParameters(listed.Fmtp)["apt"] == fmt.Sprint(r.payloadType):
			r.rtx, r.hasRTX = listed.PayloadType, true
		case name == "red" && source.Audio != nil && repeats == fmt.Sprint(r.payloadType):
			r.red, r.redundant = listed.PayloadType, true
		}
	}
	return r, best >= 0
}

// likeness counts the parameters that agree. Among equals, it favours the format that takes the most kinds of packet.
func likeness(source *forward.Format, parameters codec.Parameters) (score int) {
	const mostFit = 1 << 10
	theirs, _ := source.Answer(source.Parameters)
	ours, _ := source.Answer(parameters)
	taken := codec.ParseParameters(ours)
	for name, value := range codec.ParseParameters(theirs) {
		if taken[name] == value {
			score += mostFit
		}
	}
	return score + min(source.Fit(parameters), mostFit-1)
}

func (f formats) lists(c *codec.Codec) bool {
	return slices.ContainsFunc(f, func(listed sdp.Codec) bool { return strings.EqualFold(listed.Name, c.Name) })
}

// Refusers counts the other members that could not be sent a codec, so that a publisher can be steered to another.
func (m *Member) Refusers(entry registry.Entry) (count int) {
	m.room.mu.Lock()
	defer m.room.mu.Unlock()
	for _, other := range m.room.members {
		s := find(other.slots, func(s *slot) bool { return s.kind == entry.Kind() })
		if other != m && s != nil && !s.formats.lists(entry.Codec) {
			count++
		}
	}
	return count
}

// checkCodecs refuses a member that only watches, and could be sent none of the video or none of the sound that is
// being published. A stock client has no other way to be told.
func (m *Member) checkCodecs() error {
	if len(m.tracks) > 0 {
		return nil
	}
	m.room.mu.Lock()
	defer m.room.mu.Unlock()
	now := m.room.now()
	for _, s := range m.slots {
		var problems []string
		var served bool
		for _, other := range m.room.members {
			if t := other.first(s.kind); t != nil && t.sentWithin(now, silentAfter) {
				problem := s.problemWith(t)
				problems, served = append(problems, problem), served || problem == ""
			}
		}
		if len(problems) > 0 && !served {
			return fmt.Errorf("%w: no common %s codec: %s", description.ErrBad, s.kind, problems[0])
		}
	}
	return nil
}

// problemWith says why a track cannot be sent in the slot, if it cannot. It needs the room's lock.
func (s *slot) problemWith(t *track) string {
	if t.format == nil {
		return ""
	}
	if _, found := s.formats.route(t.format); found {
		return ""
	}
	who := t.owner.guest.Name
	if who == "" {
		who = "the publisher"
	}
	return fmt.Sprintf("%s sends %s, which this end does not take", who, t.format.Name)
}
