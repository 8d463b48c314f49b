package netem

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

const ms = time.Millisecond

func TestSpecForms(t *testing.T) {
	path := Path{Capacity: Steps{{0, 2e6}, {10 * time.Second, 500e3}}, Delay: 50 * ms, QueueBytes: 250_000}
	want := Spec{path, path}
	want.Send.Loss, want.Receive.Jitter = 0.015, 5*ms
	for _, text := range []string{
		"rate=2M/500k@10s,delay=50ms,queue=250kB,send.loss=1.5%,receive.jitter=5ms",
		" 2 Mbit/s / 500KBPS @ 10S , Delay = 50 MS,queue=250KB,SEND.loss=1.5 %,receive.jitter=5ms,",
		"\uFEFF# A drop, at 10 s\r\n\r\nrate = 2M/500k@10s  # both ways\r\n" +
			"delay=50ms,queue=250kB\rsend.loss=1.5%\n\treceive.jitter=5ms\n",
	} {
		if got, err := ParseSpec(text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q gave %+v, %v", text, got, err)
		}
	}
}

func TestBadSpecsNameTheirFault(t *testing.T) {
	for text, want := range map[string]string{
		"":                        "empty",
		"speed=2M":                "speed: no such setting",
		"rate=fast":               `"fast"`,
		"rate=2":                  "add a unit",
		"rate=2M/1M":              "out of order",
		"rate=2M@5s":              "out of order",
		"delay=50":                `"50" is not a time`,
		"delay=-1s":               "-1s",
		"loss=0.5":                "% sign",
		"loss=NaN%":               "NaN",
		"queue=10":                "neither",
		"trace=/no/such":          "/no/such",
		"@/no/such":               "/no/such",
		"# nothing":               "empty",
		"rate=0,5M":               "decimal point",
		"bucket=100":              "size from",
		"bucket=1s":               "size from",
		"queue=0":                 "bucket=30kB",
		"send.bucket=9kB,queue=0": "neither a queue",
		"burst=5":                 "loss=2%",
		"loss=1%,burst=0.5":       "number of packets",
		"outage=3s":               "3s@10s",
		"outage=3s@1s/1s@2s":      "begins before",
		"blackout=3s/80ms":        "80ms/3s",
		"isdn":                    "there are dsl,",
	} {
		if _, err := ParseSpec(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", text, err, want)
		}
	}
}

func TestTracesAsPeopleSaveThem(t *testing.T) {
	for _, text := range []string{
		"1\n1\n4\n", "\uFEFF1\r\n1\r\n4", "# lte\n\n 0 \n1\t\n4 # last\n", "1\r1\r4\r",
		"\xff\xfe1\x00\n\x001\x00\n\x004\x00",
	} {
		if got, err := ReadTrace(strings.NewReader(text)); err != nil || !slices.Equal(got, Trace{1, 1, 4}) {
			t.Errorf("%q gave %v, %v", text, got, err)
		}
	}
	for text, want := range map[string]string{"": "no delivery times", "1\n2.5\n": "line 2", "5\n3\n": "earlier"} {
		if _, err := ReadTrace(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", text, err, want)
		}
	}
}

func FuzzTrace(f *testing.F) {
	f.Add("1\n1\n4\n")
	f.Fuzz(func(t *testing.T, text string) {
		trace, err := ReadTrace(strings.NewReader(text))
		if err == nil && finish(trace, 0, 1500) > time.Duration(trace[0])*ms {
			t.Errorf("%v misses its first delivery", trace)
		}
	})
}

// carry offers 1250 bytes, 10 kbit, every interval, and returns the numbers and arrival times of those that came.
func carry(t *testing.T, text string, count int, interval time.Duration) (numbers []int, times []time.Duration) {
	spec, err := ParseSpec(text)
	if err != nil {
		t.Fatal(err)
	}
	link := NewLink[int](spec.Send, 1)
	for i := range count {
		link.Send(time.Duration(i)*interval, 1250, i)
	}
	for d, ok := link.Receive(time.Hour); ok; d, ok = link.Receive(time.Hour) {
		numbers, times = append(numbers, d.Packet), append(times, d.Arrive.Round(time.Microsecond))
	}
	return numbers, times
}

func TestQueueingStepsAndBatches(t *testing.T) {
	for text, want := range map[string][]time.Duration{
		"rate=1M,delay=5ms,queue=30ms":      {15 * ms, 25 * ms, 35 * ms},
		"rate=1M/0@15ms/500k@100ms":         {10 * ms, 110 * ms, 130 * ms, 150 * ms},
		"rate=1M,outage=50ms@15ms/5ms@75ms": {10 * ms, 70 * ms, 85 * ms, 95 * ms},
		"outage=1s@0s,queue=1MB":            {time.Second, time.Second, time.Second, time.Second},
		"rate=1M,batch=25ms":                {25 * ms, 25 * ms, 50 * ms, 50 * ms},
		"rate=1M/500k@1s,skip=1s,queue=1MB": {20 * ms, 40 * ms, 60 * ms, 80 * ms},
	} {
		if _, got := carry(t, text, 4, 0); !slices.Equal(got, want) {
			t.Errorf("%s delivered at %v, want %v", text, got, want)
		}
	}
}

func TestABucketPassesWhatItHasSavedAtOnce(t *testing.T) {
	for text, want := range map[string][]time.Duration{
		"rate=1M,bucket=2.5kB":                {0, 0, 10 * ms, 20 * ms},
		"rate=1M,bucket=3125B":                {0, 0, 5 * ms, 15 * ms},
		"rate=1M,bucket=2.5kB,queue=1.5kB":    {0, 0, 10 * ms},
		"rate=1M,bucket=2.5kB,queue=0":        {0, 0},
		"rate=1M,bucket=2.5kB,bucket=0":       {10 * ms, 20 * ms, 30 * ms, 40 * ms},
		"rate=1M,bucket=1MB,outage=970ms@0s":  {0, 0, 0, 10 * ms},
		"rate=1M,bucket=1MB,outage=10s@900ms": {0, 0, 0, 0},
	} {
		spec, err := ParseSpec(text)
		if err != nil {
			t.Fatal(err)
		}
		link := NewLink[int](spec.Send, 1)
		for i := range 4 {
			link.Send(time.Second, 1250, i)
		}
		var waits []time.Duration
		for d, ok := link.Receive(time.Hour); ok; d, ok = link.Receive(time.Hour) {
			waits = append(waits, (d.Arrive - d.Sent).Round(100*time.Microsecond))
		}
		if !slices.Equal(waits, want) {
			t.Errorf("%s held packets for %v, want %v", text, waits, want)
		}
	}
}

func TestRandomFaultsKeepToTheirShares(t *testing.T) {
	for text, want := range map[string]float64{
		"loss=10%": 0.9, "police=500k": 0.5, "jitter=30ms": 1, "reorder=10%": 1,
		"rate=700k,bucket=30kB": 0.7, "rate=700k,bucket=30kB,queue=0": 0.7,
	} {
		numbers, times := carry(t, text, 5000, 10*ms)
		if share := float64(len(numbers)) / 5000; math.Abs(share-want) > 0.02 || !slices.IsSorted(times) {
			t.Errorf("%s passed %.2f", text, share)
		}
	}
	for text, ordered := range map[string]bool{"jitter=30ms": true, "reorder=10%": false} {
		if numbers, _ := carry(t, text, 500, ms); slices.IsSorted(numbers) != ordered {
			t.Errorf("%s: ordered is not %v", text, ordered)
		}
	}
}

func TestBurstsKeepTheShareAndTheLength(t *testing.T) {
	const count = 12_000
	for text, want := range map[string]struct{ share, length float64 }{
		"loss=20%,burst=8": {0.2, 8}, "loss=5%,burst=1": {0.05, 1}, "loss=80%,burst=2": {0.8, 4},
	} {
		numbers, _ := carry(t, text, count, ms)
		lost, bursts := float64(count-len(numbers)), 0.0
		for i := range numbers[1:] {
			if numbers[i+1] > numbers[i]+1 {
				bursts++
			}
		}
		if math.Abs(lost/count/want.share-1) > 0.15 || math.Abs(lost/bursts/want.length-1) > 0.15 {
			t.Errorf("%s lost %v packets in %v bursts", text, lost, bursts)
		}
	}
}

func TestPresetsGiveWayToLaterSettings(t *testing.T) {
	for name := range presets {
		spec, err := ParseSpec(strings.ToUpper(name) + ",delay=7ms")
		named, _ := ParseSpec("preset=" + name)
		if err != nil || spec.Send.Delay != 7*ms || named.Send.Delay == 0 ||
			!reflect.DeepEqual(spec.Receive.Capacity, named.Receive.Capacity) {
			t.Errorf("%s gave %+v, %v", name, spec, err)
		}
	}
}

func TestASpecFileMayBeUTF16(t *testing.T) {
	path := filepath.Join(t.TempDir(), "my link")
	if err := os.WriteFile(path, []byte("\xff\xfe2\x00M\x00\r\x00\n\x00"), 0o600); err != nil {
		t.Fatal(err)
	}
	if spec, err := ParseSpec("@" + path); err != nil || !reflect.DeepEqual(spec.Send.Capacity, Steps{{0, 2e6}}) {
		t.Errorf("got %+v, %v", spec, err)
	}
}

func TestATraceRepeats(t *testing.T) {
	if got := Mean(Trace{1, 1, 4}, 0, time.Second); math.Abs(float64(got-9*bitrate.Mbps)) > 1 {
		t.Errorf("three deliveries in 4 ms are %v", got)
	}
}

func FuzzSpec(f *testing.F) {
	f.Add("rate=2M/0@10ms/500k@1s,delay=50ms,queue=250kB,send.loss=1.5%,receive.jitter=5ms," +
		"skip=1s,batch=2ms,police=1M,reorder=9%")
	f.Add("rate=1M/0@5ms,bucket=3kB,send.queue=0")
	f.Add("\uFEFF# a comment\r\nlte\r\nburst=3, outage=5ms@0s/1s@1m")
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(strings.ToLower(text), "trace") || strings.HasPrefix(strings.TrimSpace(text), "@") {
			t.Skip("it would open a file")
		}
		spec, err := ParseSpec(text)
		if err != nil {
			return
		}
		link := NewLink[int](spec.Send, 1)
		for i := range 20 {
			link.Send(time.Duration(i)*ms, 1200, i)
		}
		for d, ok := link.Receive(never - 1); ok; d, ok = link.Receive(never - 1) {
			if d.Arrive < d.Sent+spec.Send.Delay {
				t.Errorf("a packet sent at %v arrives at %v", d.Sent, d.Arrive)
			}
		}
	})
}

func TestABlackoutLosesTheEndOfEachPeriod(t *testing.T) {
	spec, _ := ParseSpec("blackout = 20ms / 100ms")
	link := NewLink[int](spec.Send, 1)
	var lost []int
	for n := range 20 {
		now := time.Duration(10*n+1) * ms
		link.Send(now, 100, n)
		if _, came := link.Receive(now + ms); !came {
			lost = append(lost, n)
		}
	}
	if !slices.Equal(lost, []int{8, 9, 18, 19}) {
		t.Errorf("lost %v", lost)
	}
}
