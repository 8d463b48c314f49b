package call

import (
	"cmp"
	"errors"

	"github.com/pion/interceptor"
	"github.com/pion/interceptor/pkg/nack"
	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/interceptor/recovery"
	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
	"github.com/vtpeer/vtpeer/internal/control"
)

// addMedia registers codecs and interceptors, the latter from the network outwards.
func (c *Call) addMedia(engine *webrtc.MediaEngine, registry *interceptor.Registry, feedback feedbackKinds) error {
	return errors.Join(registerCodecs(engine), c.addControl(engine, registry), addFeedback(engine, registry, feedback), addResponder(registry))
}

func registerCodecs(engine *webrtc.MediaEngine) error {
	repair := []webrtc.RTCPFeedback{{Type: "nack"}, {Type: "nack", Parameter: "pli"}, {Type: "ccm", Parameter: "fir"}}
	register := func(kind webrtc.RTPCodecType, payloadType webrtc.PayloadType, codec webrtc.RTPCodecCapability) error {
		return engine.RegisterCodec(webrtc.RTPCodecParameters{RTPCodecCapability: codec, PayloadType: payloadType}, kind)
	}
	return errors.Join(
		register(webrtc.RTPCodecTypeVideo, 96, webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeVP8, ClockRate: 90000, RTCPFeedback: repair}),
		register(webrtc.RTPCodecTypeVideo, 97, webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeRTX, ClockRate: 90000, SDPFmtpLine: "apt=96"}),
		register(webrtc.RTPCodecTypeAudio, 111, webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeOpus, ClockRate: 48000, Channels: 2, SDPFmtpLine: "minptime=10"}),
		engine.RegisterHeaderExtension(webrtc.RTPHeaderExtensionCapability{URI: sdp.ABSSendTimeURI}, webrtc.RTPCodecTypeVideo),
		engine.RegisterHeaderExtension(webrtc.RTPHeaderExtensionCapability{URI: sdp.ABSSendTimeURI}, webrtc.RTPCodecTypeAudio),
	)
}

func (c *Call) addControl(engine *webrtc.MediaEngine, registry *interceptor.Registry) error {
	bounds := c.config.Bounds
	sendOptions := []recovery.Option{recovery.WithBitrates(bounds.Min.Int(), bounds.Start.Int(), bounds.Max.Int())}
	receiveOptions := []tmmbr.Option{tmmbr.WithBitrates(bounds.Min.Int(), c.config.ReceiveMax.Int())}
	if c.config.Mode == control.ModeClassic {
		sendOptions, receiveOptions = append(sendOptions, recovery.WithClassic()), append(receiveOptions, tmmbr.WithClassic())
	}
	if c.config.AlwaysTMMBR && c.config.Mode.SendsLimits() {
		receiveOptions = append(receiveOptions, tmmbr.WithUnnegotiatedTMMBR())
	}
	sending, sendErr := recovery.NewInterceptor(sendOptions...)
	receiving, receiveErr := tmmbr.NewInterceptor(receiveOptions...)
	if err := cmp.Or(sendErr, receiveErr); err != nil {
		return err
	}
	sending.OnNewPeerConnection(func(_ string, i *recovery.Interceptor) { c.sending = i })
	receiving.OnNewPeerConnection(func(_ string, i *tmmbr.Interceptor) { c.receiving = i })
	registry.Add(sending)
	registry.Add(receiving)
	if c.config.Mode.SendsLimits() {
		return tmmbr.RegisterFeedback(engine)
	}
	return nil
}

func addResponder(registry *interceptor.Registry) error {
	responder, err := nack.NewResponderInterceptor(nack.WithResponderLoggerFactory(loggers()))
	if err == nil {
		registry.Add(responder)
	}
	return err
}
