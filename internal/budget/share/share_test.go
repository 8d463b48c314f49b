package share

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

func TestAllocate(t *testing.T) {
	for name, c := range map[string]struct {
		claims []Claim
		want   []bitrate.Rate
	}{
		"evenly":                     {[]Claim{{}, {}}, []bitrate.Rate{450, 450}},
		"by weight":                  {[]Claim{{Weight: 1}, {Weight: 2}}, []bitrate.Rate{300, 600}},
		"a floor outranks weight":    {[]Claim{{Floor: 400}, {Weight: 8}}, []bitrate.Rate{400, 500}},
		"floors shrink alike":        {[]Claim{{Floor: 600}, {Floor: 1200}}, []bitrate.Rate{300, 600}},
		"a wish comes after floors":  {[]Claim{{Floor: 100, Wish: 5000}, {Floor: 200}}, []bitrate.Rate{700, 200}},
		"a cap frees rate":           {[]Claim{{Cap: 100}, {}, {}}, []bitrate.Rate{100, 400, 400}},
		"a cap outranks a floor":     {[]Claim{{Floor: 500, Cap: 100}, {}}, []bitrate.Rate{100, 800}},
		"caps leave rate unused":     {[]Claim{{Cap: 100}, {Cap: 200}}, []bitrate.Rate{100, 200}},
		"a cap lifts another's part": {[]Claim{{Weight: 7, Cap: 100}, {Floor: 200}, {}}, []bitrate.Rate{100, 400, 400}},
	} {
		near := func(a, b bitrate.Rate) bool { return math.Abs(float64(a-b)) < 1e-6 }
		if got := Allocate(900, c.claims); !slices.EqualFunc(got, c.want, near) {
			t.Errorf("%s: %v, want %v", name, got, c.want)
		}
	}
}

func TestAllOfTheTotalIsGivenWithinTheCaps(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rate := func() bitrate.Rate { return bitrate.Rate(rapid.IntRange(0, 3000).Draw(t, "rate")) }
		total, claims := rate(), make([]Claim, rapid.IntRange(1, 8).Draw(t, "claims"))
		var room, given bitrate.Rate
		for i := range claims {
			claims[i] = Claim{Floor: rate() / 4, Wish: rate() / 4, Weight: float64(rate()), Cap: rate()}
			room += claims[i].most()
		}
		for i, got := range Allocate(total, claims) {
			given += got
			if got > claims[i].most()+1e-6 {
				t.Fatalf("%+v got %v", claims[i], got)
			}
		}
		if math.Abs(float64(given-min(total, room))) > 1e-3 {
			t.Fatalf("%v of %v was given", given, min(total, room))
		}
	})
}
