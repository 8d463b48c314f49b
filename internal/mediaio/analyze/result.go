package analyze

import (
	"fmt"
	"io"
	"math"
	"text/tabwriter"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/budget/hrd"
)

// Result is what is known of one file. docs/buffers.md defines its JSON, which users rely on.
type Result struct {
	Version     int     `json:"version"`
	File        string  `json:"file"`
	Warning     string  `json:"warning,omitempty"`
	Frames      int     `json:"frames"`
	Bits        int64   `json:"bits"`
	Seconds     float64 `json:"seconds"`
	MeanBitrate float64 `json:"mean_bitrate"`
	// Need is the answer to a question, and FromBuckets what the chosen buckets alone make of it.
	*Need
	FromBuckets *Need  `json:"from_buckets,omitempty"`
	Curve       []Need `json:"curve"`
	Buckets     []Need `json:"buckets"`
	// Header is nil for a file that states no buckets.
	Header *Header `json:"header,omitempty"`

	frames []hrd.Frame
	curve  hrd.Curve
	chosen hrd.Set
}

// Need is a bucket. StartupSeconds is nil where the rate is zero.
type Need struct {
	Bitrate        float64  `json:"bitrate"`
	BufferBits     float64  `json:"buffer_bits"`
	FullnessBits   float64  `json:"fullness_bits"`
	StartupSeconds *float64 `json:"startup_seconds"`
}

func needOf(b hrd.Bucket) *Need {
	n := &Need{Bitrate: float64(b.Rate), BufferBits: b.Size, FullnessBits: b.Fullness}
	if b.Rate > 0 {
		n.StartupSeconds = new(b.Startup())
	}
	return n
}

func needsOf(set hrd.Set) (needs []Need) {
	for _, b := range set.Buckets {
		needs = append(needs, *needOf(b))
	}
	return needs
}

// New analyzes one frame or more, and chooses up to count buckets.
func New(file string, frames []hrd.Frame, count int) *Result {
	r := &Result{Version: 1, File: file, Frames: len(frames), frames: frames, curve: hrd.NewCurve(frames)}
	r.chosen = r.curve.Choose(count)
	r.Curve, r.Buckets, r.Seconds = needsOf(r.curve.Corners()), needsOf(r.chosen), r.chosen.Length.Seconds()
	for _, frame := range frames {
		r.Bits += frame.Bits
	}
	if r.Seconds > 0 {
		// The last frame is on show for as long as the others.
		r.MeanBitrate = math.Round(float64(r.Bits) / r.Seconds * float64(r.Frames-1) / float64(r.Frames))
	}
	return r
}

// AskRate answers what a link of a rate needs.
func (r *Result) AskRate(rate bitrate.Rate) {
	r.Need, r.FromBuckets = needOf(r.curve.At(rate)), needOf(r.chosen.ForRate(rate))
}

// AskBuffer answers what a decoder with a buffer of size bits needs.
func (r *Result) AskBuffer(size float64) error {
	exact, err := r.curve.LeastRate(size)
	if err != nil {
		return fmt.Errorf("%w: %.0f bits are due at one moment", err, r.curve.At(bitrate.Unlimited).Size)
	}
	r.Need = needOf(exact)
	if given, err := r.chosen.ForBuffer(size); err == nil {
		r.FromBuckets = needOf(given)
	}
	return nil
}

func (r *Result) about() string {
	return fmt.Sprintf("%d frames over %.2f s, at %v on average.", r.Frames, r.Seconds, bitrate.Rate(r.MeanBitrate))
}

// table rounds up, so that what it shows is enough.
func table(needs ...Need) [][]string {
	rows := [][]string{{"Rate, kbit/s", "Buffer, kbit", "Fullness, kbit", "Start-up, s"}}
	up := func(value, unit float64) string {
		return fmt.Sprintf("%.3f", math.Abs(math.Ceil(value/unit*1000-1e-6))/1000)
	}
	for _, n := range needs {
		startup := "-"
		if n.StartupSeconds != nil {
			startup = up(*n.StartupSeconds, 1)
		}
		rows = append(rows, []string{up(n.Bitrate, 1000), up(n.BufferBits, 1000), up(n.FullnessBits, 1000), startup})
	}
	return rows
}

// part is a table with its heading.
type part struct {
	title string
	rows  [][]string
}

// curveTable has the corners that matter most. A long recording has thousands, which only the JSON lists.
func (r *Result) curveTable() part {
	const most = 20
	if len(r.Curve) <= most {
		return part{"The exact curve, which is straight between these corners", table(r.Curve...)}
	}
	corners := needsOf(r.curve.Choose(most))
	title := fmt.Sprintf("The exact curve, at %d of its %d corners (--json lists all)", len(corners), len(r.Curve))
	return part{title, table(corners...)}
}

// parts ends with the answer, where a terminal leaves it in sight. If there is one, it takes the curve's place.
func (r *Result) parts() (parts []part) {
	if r.Need == nil {
		parts = append(parts, r.curveTable())
	}
	parts = append(parts, part{"Buckets to announce", table(r.Buckets...)})
	if r.Header != nil {
		parts = append(parts, r.headerTable())
	}
	if r.FromBuckets != nil {
		parts = append(parts, part{"The answer from the buckets to announce alone", table(*r.FromBuckets)})
	}
	if r.Need == nil {
		return parts
	}
	title := "The exact answer"
	if r.Bitrate == 0 {
		title += ": that buffer holds the whole stream, so any rate will do"
	}
	return append(parts, part{title, table(*r.Need)})
}

// Print writes the result as text.
func (r *Result) Print(w io.Writer) error {
	fmt.Fprintf(w, "%s: %s\n", r.File, r.about())
	columns := tabwriter.NewWriter(w, 0, 0, 3, ' ', tabwriter.AlignRight)
	for _, p := range r.parts() {
		fmt.Fprintf(columns, "\n%s:\n", p.title)
		for _, row := range p.rows {
			fmt.Fprintf(columns, "%s\t%s\t%s\t%s\t\n", row[0], row[1], row[2], row[3])
		}
	}
	return columns.Flush()
}
