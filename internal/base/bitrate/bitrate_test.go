package bitrate

import (
	"strconv"
	"strings"
	"testing"
	"time"
)

func TestParseReadsCommonSpellings(t *testing.T) {
	for text, want := range map[string]Rate{
		"300k": 300e3, "300K": 300e3, "2.5M": 2.5e6, "3m": 3e6, ".5M": 500e3, "64000": 64e3,
		"800 kbit/s": 800e3, "2Mbps": 2e6, "1G": 1e9, "0": 0,
	} {
		if got, err := Parse(text); err != nil || got != want {
			t.Errorf("Parse(%q) = %v, %v; want %v", text, got, err, want)
		}
	}
}

func TestParseNamesWhatItRefuses(t *testing.T) {
	for _, text := range []string{"", "fast", "-1M", "1,5M", "NaN", "inf", "1e9", "3MB", "99999999G"} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), `"`+text+`"`) {
			t.Errorf("Parse(%q) gave %v", text, err)
		}
	}
}

func TestBytesAndTimeAgree(t *testing.T) {
	rate := Of(1250, 10*time.Millisecond)
	if rate != Mbps || rate.TimeFor(1250) != 10*time.Millisecond || rate.Bytes(time.Second) != 125_000 {
		t.Errorf("1250 bytes in 10 ms gave %v", rate)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("2.5 Mbit/s")
	f.Fuzz(func(t *testing.T, text string) {
		rate, err := Parse(text)
		if err != nil {
			return
		}
		if again, err := Parse(strconv.FormatFloat(float64(rate), 'f', -1, 64)); err != nil || again != rate {
			t.Errorf("%q gave %v, and that %v, %v", text, rate, again, err)
		}
	})
}
