package wire

import (
	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
)

// WatchRTCP shows each packet that is read to see. What does not parse is
// passed on unseen, so that a peer's bad packet does not end the reading.
func WatchRTCP(reader interceptor.RTCPReader, see func(rtcp.Packet)) interceptor.RTCPReader {
	read := func(buffer []byte, attributes interceptor.Attributes) (int, interceptor.Attributes, error) {
		n, attributes, err := reader.Read(buffer, attributes)
		if err != nil {
			return n, attributes, err
		}
		if attributes == nil {
			attributes = interceptor.Attributes{}
		}
		packets, _ := attributes.GetRTCPPackets(buffer[:n])
		for _, packet := range packets {
			see(packet)
		}
		return n, attributes, nil
	}
	return interceptor.RTCPReaderFunc(read)
}

// Reports returns the sender and the report blocks of an RR or SR, and nothing for other packets.
func Reports(packet rtcp.Packet) (sender uint32, blocks []rtcp.ReceptionReport) {
	switch packet := packet.(type) {
	case *rtcp.ReceiverReport:
		return packet.SSRC, packet.Reports
	case *rtcp.SenderReport:
		return packet.SSRC, packet.Reports
	}
	return 0, nil
}

// Application returns the data of an APP packet, if it has that name and version and is about a stream.
func Application(packet rtcp.Packet, name string, version uint8, ssrc uint32) (data []byte, ok bool) {
	app, ok := packet.(*rtcp.ApplicationDefined)
	if !ok || app.Name != name || app.SubType != version || app.SSRC != ssrc {
		return nil, false
	}
	return app.Data, true
}
