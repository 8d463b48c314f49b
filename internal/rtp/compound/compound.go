// Package compound makes RTCP datagrams as RFC 3550 and RFC 5506 want them.
package compound

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"slices"

	"github.com/pion/rtcp"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
)

const (
	// MaxSize leaves room in a datagram for SRTCP's index and its longest tag.
	MaxSize   = 1232 - indexSize - 16
	indexSize = 4
	// MaxFeedback is the largest packet that fits behind an empty report and a name of up to 64 bytes.
	MaxFeedback = MaxSize - 8 - 76
)

var cnameKey = rand.Text()

// CNAME returns RFC 7022's short-term name, of 96 random bits, for a connection.
// Interceptors that are given the same ID get the same name.
func CNAME(connectionID string) string {
	mac := hmac.New(sha256.New, []byte(cnameKey))
	mac.Write([]byte(connectionID))
	return base64.StdEncoding.EncodeToString(mac.Sum(nil)[:12])
}

// Builder turns packets into datagrams.
type Builder struct {
	// CNAME follows every report.
	CNAME string
	// ReducedSize lets feedback go without a report before it.
	ReducedSize bool
	// SSRC signs the empty reports that feedback otherwise needs. It follows the receiver reports that pass.
	SSRC uint32
}

// Build returns the packets in their order, as datagrams of MaxSize at most. A single packet is never cut.
func (b *Builder) Build(packets []rtcp.Packet) (datagrams [][]rtcp.Packet) {
	for len(packets) > 0 {
		var datagram []rtcp.Packet
		datagram, packets = b.begin(packets)
		for len(packets) > 0 && size(datagram...)+size(packets[0]) <= MaxSize {
			datagram, packets = append(datagram, packets[0]), packets[1:]
		}
		datagrams = append(datagrams, datagram)
	}
	return datagrams
}

// begin starts a datagram with the first packet, and with the report and the name that it needs.
func (b *Builder) begin(packets []rtcp.Packet) (datagram, rest []rtcp.Packet) {
	first, rest := packets[0], packets[1:]
	switch report := first.(type) {
	case *rtcp.SenderReport:
		return b.named(report, report.SSRC, rest)
	case *rtcp.ReceiverReport:
		b.SSRC = report.SSRC
		return b.named(report, report.SSRC, rest)
	}
	if _, whole := first.(*rtcp.CompoundPacket); whole || b.ReducedSize {
		return []rtcp.Packet{first}, rest
	}
	return []rtcp.Packet{&rtcp.ReceiverReport{SSRC: b.SSRC}, rtcp.NewCNAMESourceDescription(b.SSRC, b.CNAME), first}, rest
}

// named puts the name behind a report, unless the packets bring a description of their own.
func (b *Builder) named(report rtcp.Packet, ssrc uint32, packets []rtcp.Packet) (datagram, rest []rtcp.Packet) {
	if slices.ContainsFunc(packets, isDescription) {
		return []rtcp.Packet{report}, packets
	}
	return []rtcp.Packet{report, rtcp.NewCNAMESourceDescription(ssrc, b.CNAME)}, packets
}

func isDescription(packet rtcp.Packet) bool {
	_, is := packet.(*rtcp.SourceDescription)
	return is
}

// WithoutName returns the packets less any description that only gives a certain CNAME.
func WithoutName(packets []rtcp.Packet, cname string) []rtcp.Packet {
	return slices.DeleteFunc(slices.Clone(packets), func(packet rtcp.Packet) bool {
		description, ok := packet.(*rtcp.SourceDescription)
		only := []rtcp.SourceDescriptionItem{{Type: rtcp.SDESCNAME, Text: cname}}
		return ok && len(description.Chunks) == 1 && slices.Equal(description.Chunks[0].Items, only)
	})
}

// WireSize returns the bytes of a datagram with its headers, down to IP.
func WireSize(datagram []rtcp.Packet) int {
	return size(datagram...) + indexSize + mtu.TransportOverhead
}

func size(packets ...rtcp.Packet) (bytes int) {
	for _, packet := range packets {
		bytes += packet.MarshalSize()
		if _, extended := packet.(*rtcp.ExtendedReport); extended {
			bytes += 4 // Pion leaves its header out
		}
	}
	return bytes
}
