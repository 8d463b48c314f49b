package call

import (
	"cmp"
	"errors"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/interceptor/pkg/nack"
	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/interceptor/recovery"
	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/rtp/fec"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
	"github.com/vtpeer/vtpeer/sender"
)

// addMedia registers codecs and interceptors, the latter from the network outwards.
func (c *Call) addMedia(engine *webrtc.MediaEngine, registry *interceptor.Registry, feedback feedbackKinds) error {
	return errors.Join(registerCodecs(engine, !feedback.noFEC), c.registerExtensions(engine), c.addControl(engine, registry), addFeedback(engine, registry, feedback), addResponder(registry, c.config.Bounds.Max))
}

func registerCodecs(engine *webrtc.MediaEngine, withFEC bool) (err error) {
	repair := []webrtc.RTCPFeedback{{Type: "nack"}, {Type: "nack", Parameter: "pli"}, {Type: "ccm", Parameter: "fir"}}
	register := func(kind webrtc.RTPCodecType, payloadType webrtc.PayloadType, codec webrtc.RTPCodecCapability) {
		err = errors.Join(err, engine.RegisterCodec(webrtc.RTPCodecParameters{RTPCodecCapability: codec, PayloadType: payloadType}, kind))
	}
	const video, audio = webrtc.RTPCodecTypeVideo, webrtc.RTPCodecTypeAudio
	register(video, 96, webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeVP8, ClockRate: 90000, RTCPFeedback: repair})
	register(video, 97, webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeRTX, ClockRate: 90000, SDPFmtpLine: "apt=96"})
	if withFEC {
		register(video, 116, webrtc.RTPCodecCapability{MimeType: fec.MimeTypeRED, ClockRate: 90000})
		register(video, 117, webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeRTX, ClockRate: 90000, SDPFmtpLine: "apt=116"})
		register(video, 118, webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeUlpFEC, ClockRate: 90000})
	}
	register(audio, 111, webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeOpus, ClockRate: 48000, Channels: 2, SDPFmtpLine: "minptime=10;useinbandfec=1;usedtx=1"})
	return err
}

func (c *Call) registerExtensions(engine *webrtc.MediaEngine) error {
	video := []string{sdp.ABSSendTimeURI, wire.PlayoutDelayURI, sender.FastJoinURI}
	if codec.Available {
		video = append(video, sender.LatticeURI)
	}
	// Without the extension a sender turns its pictures itself, which a recording of its frames needs.
	if c.config.Record == "" {
		video = append(video, wire.OrientationURI)
	}
	err := engine.RegisterHeaderExtension(webrtc.RTPHeaderExtensionCapability{URI: sdp.ABSSendTimeURI}, webrtc.RTPCodecTypeAudio)
	for _, uri := range video {
		err = errors.Join(err, engine.RegisterHeaderExtension(webrtc.RTPHeaderExtensionCapability{URI: uri}, webrtc.RTPCodecTypeVideo))
	}
	return err
}

func (c *Call) addControl(engine *webrtc.MediaEngine, registry *interceptor.Registry) error {
	bounds := c.config.Bounds
	sendOptions := []recovery.Option{recovery.WithBitrates(bounds.Min.Int(), bounds.Start.Int(), bounds.Max.Int()), recovery.WithLoggerFactory(loggers())}
	receiveOptions := []tmmbr.Option{tmmbr.WithBitrates(bounds.Min.Int(), c.config.ReceiveMax.Int()), tmmbr.WithLoggerFactory(loggers())}
	if c.config.Mode == cc.ModeClassic {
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
	sending.OnNewPeerConnection(func(_ string, i *recovery.Interceptor) {
		c.sending = i
		i.OnTargetBitrateChange(func(bitrate int) { c.decisions.add(false, bitrate, i.Stats().Reason) })
	})
	receiving.OnNewPeerConnection(func(_ string, i *tmmbr.Interceptor) {
		c.receiving = i
		i.OnRequestedBitrateChange(func(bitrate int) { c.decisions.add(true, bitrate, i.Stats().Reason) })
	})
	registry.Add(sending)
	registry.Add(receiving)
	if c.config.Mode.SendsLimits() {
		return tmmbr.RegisterFeedback(engine)
	}
	return nil
}

// addResponder keeps packets for as long as a receiver waits for one. They are most of a call's memory.
func addResponder(registry *interceptor.Registry, most bitrate.Rate) error {
	const history, leastKept, mostKept = 1500 * time.Millisecond, 256, 8192
	size := uint16(leastKept)
	for size < mostKept && float64(size)*mtu.MaxPayload < most.Bytes(history) {
		size *= 2
	}
	responder, err := nack.NewResponderInterceptor(nack.ResponderSize(size), nack.WithResponderLoggerFactory(loggers()))
	if err == nil {
		registry.Add(responder)
	}
	return err
}
