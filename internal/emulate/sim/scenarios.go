package sim

import (
	"slices"
	"strings"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
)

const second = time.Second

// TalkingHead is about the rate that is enough for one at 640x480, with VP8.
const TalkingHead = 850 * bitrate.Kbps

// Scenarios returns the built-in scenarios.
func Scenarios() []Scenario {
	return slices.Concat(rfc8867(), singleFaults(), everydayLinks())
}

func rfc8867() []Scenario {
	one := []Call{{}}
	web := make([]TCP, 10)
	for i := range web {
		// Two are downloading from the start; the others join over the first idle period.
		web[i] = TCP{Span{time.Duration(max(0, i-1)) * webIdle / 4, 300 * second}, true}
	}
	return []Scenario{
		{
			"5.1", "RFC 8867: one call on a changing link", 100 * second,
			link("send.rate=1M/2.5M@40s/600k@60s/1M@80s"), one, nil,
		},
		{
			"5.2", "RFC 8867: two calls on a changing link", 125 * second,
			link("send.rate=4M/2M@25s/3.5M@50s/1M@75s/2M@100s"),
			[]Call{{}, {}},
			nil,
		},
		{
			"5.3", "RFC 8867: a call each way, so that feedback is congested", 100 * second,
			link("send.rate=2M/1M@20s/500k@40s/2M@60s,receive.rate=2M/800k@35s/2M@70s"),
			[]Call{{}, {Backward: true}},
			nil,
		},
		{
			"5.4", "RFC 8867: three calls that start 20 s apart", 120 * second,
			link("send.rate=3.5M"),
			[]Call{{}, {Start: 20 * second}, {Start: 40 * second}},
			nil,
		},
		{
			"5.5", "RFC 8867: five calls with round trips of 20 to 300 ms", 300 * second, link("send.rate=4M,delay=10ms"),
			[]Call{
				{},
				{Start: 10 * second, Delay: 15 * time.Millisecond},
				{Start: 20 * second, Delay: 40 * time.Millisecond},
				{Start: 30 * second, Delay: 90 * time.Millisecond},
				{Start: 40 * second, Delay: 140 * time.Millisecond},
			},
			nil,
		},
		{
			"5.6", "RFC 8867: a call beside a long TCP flow", 120 * second,
			link("send.rate=2M"),
			[]Call{{Start: 5 * second}},
			[]TCP{{Span: Span{0, 120 * second}}},
		},
		{
			"5.6-deep", "the same with a queue of 1 s", 120 * second,
			link("send.rate=2M,queue=1s"),
			[]Call{{Start: 5 * second}},
			[]TCP{{Span: Span{0, 120 * second}}},
		},
		{
			"5.7", "RFC 8867: two calls beside short TCP flows", 300 * second,
			link("send.rate=2M"),
			[]Call{{Start: 5 * second}, {Start: 5 * second}},
			web,
		},
		{
			"5.8", "RFC 8867: three calls, of which one pauses", 120 * second,
			link("send.rate=3.5M"),
			[]Call{{}, {Pause: Span{40 * second, 60 * second}}, {}},
			nil,
		},
	}
}

// alone returns a maker of scenarios that have one call.
func alone(call Call) func(name, about string, seconds time.Duration, spec string) Scenario {
	return func(name, about string, seconds time.Duration, spec string) Scenario {
		return Scenario{Name: name, About: about, Length: seconds * second, Link: link(spec), Calls: []Call{call}}
	}
}

// singleFaults try the controller with a picture that can use any rate.
func singleFaults() []Scenario {
	call := alone(Call{})
	return []Scenario{
		call("cliff", "a sudden drop with a deep queue, and a rise", 45, "send.rate=2.5M/500k@15s/2.5M@30s,queue=250kB"),
		call("loss", "3% random loss", 30, "send.rate=2M,send.loss=3%"),
		call("jitter", "up to 30 ms of jitter", 30, "send.rate=2M,send.jitter=30ms"),
		call("far", "a drop at a round trip of 300 ms", 30, "send.rate=2M/800k@15s,delay=150ms"),
		call("outage", "nothing passes for 3 s", 30, "send.rate=2M/0@10s/2M@13s,queue=250kB"),
	}
}

// everydayLinks are kinds that people have, with a talking head for a picture.
func everydayLinks() []Scenario {
	call := alone(Call{Enough: TalkingHead})
	cellular := call("cellular", "a radio link that fades and stalls", 45, "delay=30ms,queue=250kB")
	cellular.Link.Send.Capacity = radio(cellular.Length)
	return []Scenario{
		call("clean", "a steady link nearby", 30, "send.rate=1.5M,delay=20ms"),
		call("thin", "300 kbit/s", 30, "send.rate=300k"),
		call("lossy", "5% random loss", 30, "send.rate=2M,send.loss=5%"),
		call("bursts", "3% loss in runs of 6", 30, "send.rate=2M,send.loss=3%,send.burst=6,delay=100ms"),
		call("shaper", "a token bucket with a deep queue", 30, "send.rate=1.2M,send.bucket=100kB,queue=250kB"),
		call("policer", "a token bucket with no queue", 30, "send.rate=1.2M,send.bucket=30kB,send.queue=0"),
		call("wifi", "packets in batches, a dip, and some loss", 30,
			"send.rate=4M/1.5M@10s/4M@20s,send.batch=25ms,send.loss=0.5%,delay=20ms,queue=250kB"),
		cellular,
	}
}

// Find returns a built-in scenario. RFC 8867's cases may be written as 5.1 or rfc8867-5.1.
func Find(name string) (Scenario, bool) {
	name = strings.TrimLeft(strings.TrimPrefix(strings.ToLower(name), "rfc8867"), "-_:/")
	if name == "" {
		name = "5.1"
	}
	for _, scenario := range Scenarios() {
		if scenario.Name == name {
			return scenario, true
		}
	}
	return Scenario{}, false
}

// link parses a built-in spec, with RFC 8867's one-way delay unless it gives another.
func link(text string) netem.Spec {
	spec, err := netem.ParseSpec("delay=50ms," + text)
	if err != nil {
		panic(err)
	}
	return spec
}
