package reference

// opening follows a stream's first packet. It brings the structure that all dependency descriptors are read by,
// and a browser throws away what comes before it. So only another key frame makes up for its loss.
type opening struct {
	stage    stage
	sequence uint16
}

type stage uint8

const (
	unsent stage = iota
	underway
	missed
	opened
)

func (o *opening) onKeyFrame() {
	if o.stage != opened {
		o.stage = unsent
	}
}

func (o *opening) onPacket(sequence uint16) {
	if o.stage == unsent {
		o.stage, o.sequence = underway, sequence
	}
}

// onArrival goes by later packets, since feedback says nothing of those before the first that came.
func (o *opening) onArrival(sequence uint16) {
	switch after := int16(sequence - o.sequence); {
	case o.stage == underway && after == 0:
		o.stage = opened
	case o.stage == underway && after > 0:
		o.stage = missed
	}
}
