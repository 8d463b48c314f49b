package recovery

import (
	"errors"

	"github.com/pion/interceptor"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
	"github.com/vtpeer/vtpeer/internal/rtp/feedback"
)

// Configure sets up rate control in both directions: this package's interceptor,
// tmmbr's, and transport-cc feedback, with all that they need in SDP. Call it
// after registering the codecs, and before adding any other interceptor.
//
// onTarget, which may be nil, is given each connection's ID and its target as
// Interceptor.OnTargetBitrateChange would give it. For more than that, use
// OnNewPeerConnection on the two factories that Configure returns.
func Configure(
	engine *webrtc.MediaEngine, registry *interceptor.Registry, onTarget func(id string, bitrate int), options ...Option,
) (*InterceptorFactory, *tmmbr.InterceptorFactory, error) {
	sending, err := NewInterceptor(options...)
	if err != nil {
		return nil, nil, err
	}
	sending.onTarget = onTarget
	shared := []tmmbr.Option{tmmbr.WithNow(sending.settings.now), tmmbr.WithLoggerFactory(sending.settings.loggers)}
	if sending.settings.control.Classic {
		shared = append(shared, tmmbr.WithClassic())
	}
	receiving, err := tmmbr.NewInterceptor(shared...)
	if err = errors.Join(err, tmmbr.RegisterFeedback(engine), feedback.RegisterTransportCC(engine)); err != nil {
		return nil, nil, err
	}
	registry.Add(sending)
	registry.Add(receiving)
	registry.Add(feedback.Factory{})
	return sending, receiving, nil
}
