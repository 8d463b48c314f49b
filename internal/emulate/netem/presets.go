package netem

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// presets are typical links, from the subscriber's end. Users' thresholds depend on
// them, so they never change. None is called 3g or 4g, which are rates.
var presets = map[string]string{
	"dsl":         "send.rate=1M,receive.rate=16M,delay=20ms,queue=500ms",
	"wifi":        "rate=20M,delay=10ms,jitter=15ms,loss=0.5%,burst=3",
	"lte":         "send.rate=5M,receive.rate=20M,delay=35ms,jitter=10ms,batch=5ms,queue=1s",
	"weak-mobile": "send.rate=400k,receive.rate=1M,delay=100ms,jitter=40ms,loss=2%,burst=4,queue=1s",
	"satellite":   "send.rate=2M,receive.rate=15M,delay=300ms,jitter=10ms,loss=0.5%",
}

// Presets returns the names of the built-in links.
func Presets() []string { return slices.Sorted(maps.Keys(presets)) }

func (spec Spec) withPreset(name string) (Spec, error) {
	settings, found := presets[strings.ToLower(name)]
	if !found {
		return Spec{}, fmt.Errorf("%.40q is neither a setting such as rate=2M nor a preset; there are %s", name,
			strings.Join(Presets(), ", "))
	}
	return spec.With(settings)
}
