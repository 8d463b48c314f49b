package cc

import (
	"fmt"
	"strings"
)

// Mode says who sets the rate. It decides what is offered in SDP; the
// controller then works with whatever was agreed.
type Mode string

// The modes of the --control flag.
const (
	ModeAuto     Mode = "auto"
	ModeTMMBR    Mode = "tmmbr"
	ModeFeedback Mode = "feedback"
	ModeClassic  Mode = "classic"
)

// Modes lists them all.
var Modes = []Mode{ModeAuto, ModeTMMBR, ModeFeedback, ModeClassic}

// ParseMode reads a mode's name.
func ParseMode(name string) (Mode, error) {
	for _, mode := range Modes {
		if strings.EqualFold(strings.TrimSpace(name), string(mode)) {
			return mode, nil
		}
	}
	return "", fmt.Errorf("%q is not one of auto, tmmbr, feedback and classic", name)
}

// SendsLimits reports whether the receiver asks for rates, with TMMBR or REMB.
func (m Mode) SendsLimits() bool { return m != ModeFeedback }

// SendsFeedback reports whether the receiver acknowledges every packet.
func (m Mode) SendsFeedback() bool { return m == ModeAuto || m == ModeFeedback }
