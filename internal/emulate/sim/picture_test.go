package sim

import (
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc"
)

// The bounds on age are of the model's viewer. They lie a little over what is reached, to catch a step back.
func TestTheViewersPictureIsFreshAndSteady(t *testing.T) {
	for name, most := range map[string]struct{ p50, p95, frozen time.Duration }{
		"clean":    {125 * ms, 145 * ms, 0},
		"thin":     {170 * ms, 215 * ms, 0},
		"shaper":   {85 * ms, 160 * ms, 0},
		"policer":  {85 * ms, 170 * ms, 250 * ms},
		"wifi":     {135 * ms, 165 * ms, 0},
		"cellular": {240 * ms, 270 * ms, 250 * ms},
		"lossy":    {200 * ms, 220 * ms, 250 * ms},
		"bursts":   {290 * ms, 310 * ms, 700 * ms},
		"cliff":    {210 * ms, 780 * ms, 450 * ms},
	} {
		scenario := builtIn(name)
		scenario.Calls = []Call{{Enough: TalkingHead}}
		withEachSeed(t, scenario, Options{Mode: cc.ModeFeedback}, func(r run) {
			within(r, name+": age p50", r.first.Viewer.AgeP50, 0, most.p50)
			within(r, name+": age p95", r.first.Viewer.AgeP95, 0, most.p95)
			within(r, name+": time frozen", r.first.Viewer.Frozen, 0, most.frozen)
		})
	}
}

func TestASteadyLinkIsFilledHoweverGoodThePicture(t *testing.T) {
	for _, name := range []string{"clean", "5.1", "cliff", "far"} {
		scenario := builtIn(name)
		scenario.Calls = []Call{{Enough: 400e3}}
		inEachMode(t, scenario, func(r run) { within(r, "utilization", r.Utilization, 0.8, 0.93) })
	}
}

func TestALinkThatVariesGetsWhatIsEnoughAndNoMore(t *testing.T) {
	for _, fault := range []string{"send.jitter=20ms", "send.batch=15ms", "send.loss=1%", "send.bucket=60kB"} {
		for _, enough := range []bitrate.Rate{500e3, 1200e3} {
			inAuto(t, oneCall(20*second, "send.rate=2.5M,"+fault, Call{Enough: enough}), func(r run) {
				within(r, "video", r.first.VideoIn(seconds(5, 20)), enough, enough.Times(1.35))
			})
		}
	}
}

func TestAFastLinkIsFilledAtOnceIfItIsLocalAndOtherwiseInTime(t *testing.T) {
	for delay, from := range map[string]time.Duration{"1ms": 2, "30ms": 50} {
		inAuto(t, oneCall(60*second, "rate=200M,delay="+delay, Call{Enough: TalkingHead}), func(r run) {
			within(r, "video", r.first.VideoIn(seconds(from, from+5)), 2800e3, 3300e3)
		})
	}
}
