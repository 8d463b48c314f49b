package recovery

import (
	"github.com/pion/interceptor"
	"github.com/pion/interceptor/pkg/cc"
	"github.com/pion/rtcp"
)

// NewBandwidthEstimator returns this package's controller in the shape of Pion's
// GCC, to use in place of gcc.NewSendSideBWE. Like that, it paces packets and reads
// feedback. It cannot send RTCP, so sender reports are left to Pion, and TMMBR is not answered.
// Add its interceptor before ConfigureNack or RegisterDefaultInterceptors, or retransmissions are not paced.
func NewBandwidthEstimator(options ...Option) (cc.BandwidthEstimator, error) {
	factory, err := NewInterceptor(options...)
	if err != nil {
		return nil, err
	}
	i := factory.newInterceptor("")
	i.start(nil)
	return estimator{i, &bypass{rate: i, counted: map[uint32]uint16{}}}, nil
}

type estimator struct {
	*Interceptor
	bypass *bypass
}

func (e estimator) AddStream(info *interceptor.StreamInfo, writer interceptor.RTPWriter) interceptor.RTPWriter {
	return e.bypass.bind(info, writer)
}

func (e estimator) WriteRTCP(packets []rtcp.Packet, _ interceptor.Attributes) error {
	for _, packet := range packets {
		if nack, ok := packet.(*rtcp.TransportLayerNack); ok {
			e.bypass.onNACK(nack)
		}
		e.onRTCP(packet)
	}
	return nil
}

func (e estimator) GetTargetBitrate() int { return e.TargetBitrate() }

func (e estimator) GetStats() map[string]any {
	s := e.Stats()
	return map[string]any{
		"targetBitrate": s.TargetBitrate, "sentBitrate": s.SentBitrate, "reason": s.Reason,
		"queueDelay": s.QueueDelay, "roundTripTime": s.RoundTripTime, "recoveries": s.Recoveries,
	}
}
