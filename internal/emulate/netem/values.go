package netem

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

const (
	maxBurst = 10_000
	// noQueue is a queue's size that no packet fits in. Zero would be the default queue.
	noQueue = 1
)

func parseSteps(text string) (Steps, error) {
	var steps Steps
	// The slash in a unit is not the one between steps.
	for part := range strings.SplitSeq(strings.ReplaceAll(strings.ToLower(text), "bit/s", "bps"), "/") {
		rateText, timeText, timed := strings.Cut(part, "@")
		rate, err := bitrate.Parse(rateText)
		if err != nil {
			return nil, err
		}
		if rate > 0 && rate < bitrate.Kbps {
			return nil, fmt.Errorf("%q is under 1 kbit/s; add a unit, as in 500k or 2M", rateText)
		}
		step := Step{Rate: rate}
		if timed {
			if step.From, err = ParseDuration(timeText); err != nil {
				return nil, err
			}
		}
		if len(steps) == 0 && step.From > 0 || len(steps) > 0 && step.From <= steps[len(steps)-1].From {
			return nil, fmt.Errorf("the step %q is out of order; steps rise in time from 0, as in 2M/500k@10s/2M@20s", part)
		}
		steps = append(steps, step)
	}
	return steps, nil
}

// ParseDuration reads a time that is not negative, in any letter case.
func ParseDuration(text string) (time.Duration, error) {
	d, err := time.ParseDuration(strings.ToLower(strings.ReplaceAll(text, " ", "")))
	if err != nil || d < 0 || d > 100_000*time.Hour {
		return 0, fmt.Errorf("%q is not a time such as 50ms or 10s", text)
	}
	return d, nil
}

func parsePercent(text string) (float64, error) {
	number, marked := strings.CutSuffix(text, "%")
	percent, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	// Without the sign, 0.5 could be either half or half a percent.
	if err == nil && percent >= 0 && percent <= 100 && (marked || percent == 0) {
		return percent / 100, nil
	}
	return 0, fmt.Errorf("%q is not a percentage from 0%% to 100%%, with its %% sign", text)
}

func parseQueue(text string) (time.Duration, int, error) {
	if text == "0" {
		return 0, noQueue, nil
	}
	if d, err := ParseDuration(text); err == nil && d > 0 {
		return d, 0, nil
	}
	if bytes, ok := parseSize(text); ok {
		return 0, bytes, nil
	}
	return 0, 0, fmt.Errorf("%q is neither a time such as 300ms, a size from 1.5kB to 16MB, nor 0", text)
}

func parseBucket(text string) (int, error) {
	if bytes, ok := parseSize(text); ok || text == "0" {
		return bytes, nil
	}
	return 0, fmt.Errorf("%q is neither a size from 1.5kB to 16MB nor 0", text)
}

// parseSize reads a number of bytes that holds a full packet. Sizes have the same prefixes as rates.
func parseSize(text string) (int, bool) {
	number, isSize := strings.CutSuffix(strings.ToLower(text), "b")
	bytes, err := bitrate.Parse(number)
	if !isSize || err != nil || bytes < 1500 || bytes > maxQueueBytes {
		return 0, false
	}
	return int(bytes), true
}

func parseBurst(text string) (float64, error) {
	if packets, err := strconv.ParseFloat(text, 64); err == nil && packets >= 1 && packets <= maxBurst {
		return packets, nil
	}
	return 0, fmt.Errorf("%q is not a number of packets from 1 to %d", text, maxBurst)
}

func parseOutages(text string) (outages []outage, err error) {
	for part := range strings.SplitSeq(text, "/") {
		lengthText, fromText, _ := strings.Cut(part, "@")
		length, lengthErr := ParseDuration(strings.TrimSpace(lengthText))
		from, fromErr := ParseDuration(strings.TrimSpace(fromText))
		if lengthErr != nil || fromErr != nil || length == 0 {
			return nil, fmt.Errorf("%q is not a length and a start, as in 3s@10s", part)
		}
		if len(outages) > 0 && from < outages[len(outages)-1].until {
			return nil, fmt.Errorf("%q begins before the one before it has ended", part)
		}
		outages = append(outages, outage{from, from + length})
	}
	return outages, nil
}

// blackout loses all that crosses the link in the last length of every period after from.
type blackout struct{ length, period, from time.Duration }

func (b blackout) covers(at time.Duration) bool {
	return b.length > 0 && at >= b.from && (at-b.from)%b.period >= b.period-b.length
}

func parseBlackout(text string) (blackout, error) {
	lengthText, periodText, _ := strings.Cut(text, "/")
	length, lengthErr := ParseDuration(lengthText)
	period, periodErr := ParseDuration(periodText)
	if lengthErr != nil || periodErr != nil || length >= period {
		return blackout{}, fmt.Errorf("%q is not a length and a longer period, as in 80ms/3s", text)
	}
	return blackout{length: length, period: period}, nil
}
