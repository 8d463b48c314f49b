package server

import (
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
)

// roomMetrics has series for each room and participant, for as long as they are there. A participant is
// labelled by its number in the room, which is used again, so the limits bound the series. Viewers are only counted.
type roomMetrics struct {
	server                                          *Server
	rooms, participants, viewers, rate, queue, lost *prometheus.Desc
}

func newRoomMetrics(s *Server) *roomMetrics {
	describe := func(name, help string, labels ...string) *prometheus.Desc {
		return prometheus.NewDesc("vtpeer_"+name, help, labels, nil)
	}
	return &roomMetrics{
		server:       s,
		rooms:        describe("rooms", "Rooms that have a member."),
		participants: describe("room_participants", "Members that publish.", "room"),
		viewers:      describe("room_viewers", "Members that only watch.", "room"),
		rate: describe("participant_bits_per_second", "The rate to or from a participant.",
			"room", "participant", "direction"),
		queue: describe("participant_queue_delay_seconds", "The queueing delay to or from a participant.",
			"room", "participant", "direction"),
		lost: describe("participant_packets_lost_total", "A participant's video packets that never came.",
			"room", "participant"),
	}
}

// Describe implements prometheus.Collector.
func (m *roomMetrics) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{m.rooms, m.participants, m.viewers, m.rate, m.queue, m.lost} {
		out <- desc
	}
}

// Collect implements prometheus.Collector.
func (m *roomMetrics) Collect(out chan<- prometheus.Metric) {
	gauge := func(desc *prometheus.Desc, value float64, labels ...string) {
		out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
	}
	all := m.server.attendance()
	gauge(m.rooms, float64(len(all)))
	for room, present := range all {
		gauge(m.participants, float64(len(present.participants)), room)
		gauge(m.viewers, float64(present.viewers), room)
		for _, c := range present.participants {
			number, latest := strconv.Itoa(c.place.participant), c.latest()
			for direction, flow := range flows {
				gauge(m.rate, float64(flow(latest).Bitrate), room, number, direction)
				gauge(m.queue, flow(latest).QueueDelay/1000, room, number, direction)
			}
			lost := float64(max(0, latest.Receive.PacketsLost))
			out <- prometheus.MustNewConstMetric(m.lost, prometheus.CounterValue, lost, room, number)
		}
	}
}
