package report

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Expectation is a threshold on one figure of a call, such as freeze_seconds<1.
type Expectation struct {
	figure           figure
	name, comparison string
	bound            float64
}

// The prefixes k and M are taken only in that case, lest 50m be read as milli.
var expectationPattern = regexp.MustCompile(`^\s*([\w.]+)\s*(<=|>=|==|=|<|>)\s*(-?[\d.]+)\s*([kKM]?)\s*$`)

// ParseExpectation reads a threshold.
func ParseExpectation(text string) (Expectation, error) {
	if pieces := expectationPattern.FindStringSubmatch(text); pieces != nil {
		name := strings.ToLower(pieces[1])
		figure, err := findFigure(name)
		if err != nil {
			return Expectation{}, err
		}
		exponent := map[string]string{"k": "e3", "K": "e3", "M": "e6"}[pieces[4]]
		if bound, err := strconv.ParseFloat(pieces[3]+exponent, 64); err == nil {
			return Expectation{figure, name, pieces[2], bound}, nil
		}
	}
	return Expectation{}, fmt.Errorf(
		"%q is not a threshold such as 'freeze_seconds<1', with no unit, and in quotes for the shell", text)
}

func (e Expectation) String() string {
	return e.name + e.comparison + strconv.FormatFloat(e.bound, 'f', -1, 64)
}

// Check returns an error that sets wanted against measured, unless the call meets the threshold.
func (e Expectation) Check(c Call) error {
	if !c.CarriedMedia() {
		return fmt.Errorf("wanted %v, but the call carried no media", e)
	}
	values, absent := e.figure.measure(c)
	if len(values) == 0 {
		return fmt.Errorf("wanted %v, but %s", e, absent)
	}
	for _, value := range values {
		relation := map[bool]string{true: "<", false: ">"}[value < e.bound]
		if value == e.bound {
			relation = "="
		}
		if !strings.Contains(e.comparison, relation) {
			return fmt.Errorf("wanted %v, measured %s", e, strconv.FormatFloat(value, 'f', -1, 64))
		}
	}
	return nil
}

// CarriedMedia reports whether any media is known to have crossed, in either direction.
func (c Call) CarriedMedia() bool {
	seen := func(v ReceivedVideo) bool { return v.FramesDecoded > 0 }
	heard := func(a ReceivedAudio) bool { return a.TotalSamplesReceived > a.ConcealedSamples }
	return c.Control.BytesAcknowledged > 0 ||
		slices.ContainsFunc(c.Received.Video, seen) || slices.ContainsFunc(c.Received.Audio, heard)
}
