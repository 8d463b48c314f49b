package call

import (
	"cmp"
	"sync/atomic"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/interceptor/recovery"
	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/signaling/description"
)

// cname is the stream ID of package sender's tracks, which Pion writes in our SDP as their CNAME.
const cname = "vtpeer"

// control is a call's rate control, in both directions.
type control struct {
	*scope
	// Both are set when the peer connection is made.
	sending   *recovery.Interceptor
	receiving *tmmbr.Interceptor
	decisions decisions
	agreed    atomic.Pointer[string]
}

func (c *control) register(engine *webrtc.MediaEngine, registry *interceptor.Registry) error {
	bounds := c.config.Bounds
	sendOptions := []recovery.Option{
		recovery.WithBitrates(bounds.Min.Int(), bounds.Start.Int(), bounds.Max.Int()),
		recovery.WithLoggerFactory(loggers()),
	}
	receiveOptions := []tmmbr.Option{
		tmmbr.WithBitrates(bounds.Min.Int(), c.config.ReceiveMax.Int()),
		tmmbr.WithLoggerFactory(loggers()),
	}
	if c.config.Mode == cc.ModeClassic {
		sendOptions = append(sendOptions, recovery.WithClassic())
		receiveOptions = append(receiveOptions, tmmbr.WithClassic())
	}
	if c.config.Member != nil && c.config.Mode == cc.ModeFeedback { // a viewer, of which there may be hundreds
		sendOptions = append(sendOptions, recovery.WithFewerWakeups())
	}
	if c.config.AlwaysTMMBR && c.config.Mode.SendsLimits() {
		receiveOptions = append(receiveOptions, tmmbr.WithUnnegotiatedTMMBR())
	}
	sending, sendErr := recovery.NewInterceptor(sendOptions...)
	receiving, receiveErr := tmmbr.NewInterceptor(receiveOptions...)
	if err := cmp.Or(sendErr, receiveErr); err != nil {
		return err
	}
	sending.OnNewPeerConnection(func(_ string, i *recovery.Interceptor) {
		c.sending = i
		i.OnTargetBitrateChange(func(bitrate int) {
			stats := i.Stats()
			c.decisions.add(false, bitrate, stats.Reason, recoveries{stats.Recoveries, stats.Plan})
		})
	})
	receiving.OnNewPeerConnection(func(_ string, i *tmmbr.Interceptor) {
		c.receiving = i
		i.OnRequestedBitrateChange(func(bitrate int) {
			stats := i.Stats()
			c.decisions.add(true, bitrate, stats.Reason, recoveries{stats.Recoveries, stats.Plan})
		})
	})
	registry.Add(sending)
	registry.Add(receiving)
	if c.config.Mode.SendsLimits() {
		return tmmbr.RegisterFeedback(engine)
	}
	return nil
}

// obey takes what the peer's description asks of the whole call.
func (c *control) obey(remote *description.Session) {
	c.sending.SetMaxPacketRate(remote.MaxPacketRate)
	c.receiving.SetMaxPacketRate(remote.MaxPacketRate)
	c.receiving.SetReferenceTimeReports(remote.TakesReferenceTimes())
	c.limit(0, remote.Bandwidth)
}

// limit bounds one stream that we send, or all of them if ssrc is zero.
func (c *control) limit(ssrc webrtc.SSRC, bandwidth description.Bandwidth) {
	c.sending.SetBandwidthLimit(uint32(ssrc), bandwidth.Payload, bandwidth.Transport)
}

// agree takes the means of control and the form of RTCP from the answer, whichever end made it.
func (c *control) agree(answer *description.Session) {
	c.agreed.Store(new(bestMode(c.config.Mode, answer)))
	c.sending.SetCompoundRTCP(cname, answer.ReducedSize())
}

func bestMode(wanted cc.Mode, answer *description.Session) string {
	perPacket := answer.HasFeedback(description.TransportCC) || answer.HasFeedback(description.CCFB)
	switch {
	case wanted == cc.ModeClassic:
		return string(wanted)
	case wanted.SendsLimits() && answer.HasFeedback(description.TMMBR):
		return string(cc.ModeTMMBR)
	case wanted.SendsFeedback() && perPacket:
		return string(cc.ModeFeedback)
	case wanted.SendsLimits() && answer.HasFeedback(description.REMB):
		return "remb"
	default:
		return "reports"
	}
}

// mode returns the best means of control that was agreed, or until then the one that is wanted.
func (c *control) mode() string {
	if agreed := c.agreed.Load(); agreed != nil {
		return *agreed
	}
	return string(c.config.Mode)
}

func (c *control) report(began time.Time) (report.Control, []report.Decision) {
	out, in := c.sending.Stats(), c.receiving.Stats()
	return report.Control{
		Mode: c.mode(), RequestedMode: string(c.config.Mode),
		TMMBRSent: in.TMMBRSent, TMMBRReceived: out.TMMBRReceived,
		REMBSent: in.REMBSent, REMBReceived: out.REMBReceived,
		Recoveries: out.Recoveries, UpSwitches: out.UpSwitches,
		RecoveriesAsked: in.Recoveries, UpSwitchesAsked: in.UpSwitches,
		TargetBitrate: out.TargetBitrate, RequestedBitrate: in.RequestedBitrate,
		RoundTripTimeMsec: report.Milliseconds(cmp.Or(out.RoundTripTime, in.RoundTripTime)),
		BytesAcknowledged: out.BytesAcknowledged,
	}, c.decisions.report(began)
}
