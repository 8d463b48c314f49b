package server

import (
	"io"
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/vtpeer/vtpeer/internal/report"
)

// metrics are listed in docs/servers.md. None has a label for the call, so their number is bounded.
type metrics struct {
	http.Handler
	offers, ended                 *prometheus.CounterVec
	restarts                      prometheus.Counter
	seconds, frames, freeze, lost prometheus.Counter
}

func newMetrics(s *Server) *metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	registry.MustRegister(newRoomMetrics(s))
	add := promauto.With(prometheus.WrapRegistererWithPrefix("vtpeer_", registry))
	counter := func(name, help string) prometheus.Counter {
		return add.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	counters := func(name, label, help string) *prometheus.CounterVec {
		return add.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, []string{label})
	}
	m := &metrics{
		Handler:  promhttp.HandlerFor(registry, promhttp.HandlerOpts{}),
		offers:   counters("offers_total", "code", "Offers, by the HTTP status that they got."),
		ended:    counters("calls_ended_total", "outcome", "Calls that have ended, by outcome."),
		restarts: counter("ice_restarts_total", "ICE restarts."),
		seconds:  counter("call_seconds_total", "Time connected, in calls that have ended."),
		frames:   counter("frames_decoded_total", "Video frames decoded, in calls that have ended."),
		freeze:   counter("freeze_seconds_total", "Time that received video was frozen, in calls that have ended."),
		lost:     counter("packets_lost_total", "Video packets that never came, in calls that have ended."),
	}
	// A series that appears only with its first event hides that event from rate().
	m.offers.WithLabelValues("201")
	for _, outcome := range []string{"completed", "failed", "unconnected"} {
		m.ended.WithLabelValues(outcome)
	}
	addGauges(add, s)
	return m
}

// addGauges adds the figures of the calls that are under way.
func addGauges(add promauto.Factory, s *Server) {
	add.NewGaugeFunc(prometheus.GaugeOpts{Name: "calls", Help: "Calls under way."}, func() float64 {
		return float64(len(s.calls()))
	})
	for direction, flow := range flows {
		gauge := func(name, help string, fold func(float64, report.Flow) float64) {
			options := prometheus.GaugeOpts{Name: name, Help: help, ConstLabels: prometheus.Labels{"direction": direction}}
			add.NewGaugeFunc(options, func() (value float64) {
				for _, c := range s.calls() {
					value = fold(value, flow(c.latest()))
				}
				return value
			})
		}
		gauge("bits_per_second", "The rate of all calls together.",
			func(sum float64, f report.Flow) float64 { return sum + float64(f.Bitrate) })
		gauge("queue_delay_max_seconds", "The worst queueing delay of any call.",
			func(worst float64, f report.Flow) float64 { return max(worst, f.QueueDelay/1000) })
	}
}

// latest returns a call's last sample, which is zero until it has one.
func (c *session) latest() report.Sample {
	if recent := c.Recent(); len(recent) > 0 {
		return recent[len(recent)-1]
	}
	return report.Sample{}
}

func (m *metrics) onEnded(c report.Call) {
	outcome := "completed"
	if !c.Connected {
		outcome = "unconnected"
	} else if c.Error != "" {
		outcome = "failed"
	}
	m.ended.WithLabelValues(outcome).Inc()
	m.seconds.Add(c.DurationSeconds)
	for _, video := range c.Received.Video {
		// A counter panics on a negative step, and these figures follow a peer's packets.
		m.frames.Add(float64(max(0, video.FramesDecoded)))
		m.freeze.Add(max(0, video.FreezeSeconds))
		m.lost.Add(float64(max(0, video.PacketsLost)))
	}
}

// health tells anyone whether the server is running, and nothing of its calls.
func (s *Server) health(w http.ResponseWriter, _ *http.Request) {
	s.mu.Lock()
	closed := s.closed
	s.mu.Unlock()
	if closed {
		stopping.send(w)
		return
	}
	_, _ = io.WriteString(w, "ok\n") // only a client that has left can fail it
}
