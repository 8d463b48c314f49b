package recovery

import (
	"errors"
	"runtime"
	"sync"
	"weak"

	"github.com/pion/interceptor"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
	"github.com/vtpeer/vtpeer/internal/rtp/feedback"
)

// Configure sets up rate control in both directions: this package's interceptor,
// tmmbr's, and transport-cc feedback, with all that they need in SDP.
//
// It may come before or after the codecs and any other interceptor. It puts its own nearest to
// the network, where they pace all RTP and stand in for Pion's reports and per-packet feedback.
// A second call for one registry is an error.
//
// onTarget, which may be nil, is given each connection's ID and its target as
// Interceptor.OnTargetBitrateChange would give it. For more than that, see Handle.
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
	register := func() error { return errors.Join(tmmbr.RegisterFeedback(engine), feedback.RegisterTransportCC(engine)) }
	if err = errors.Join(err, register()); err != nil {
		return nil, nil, err
	}
	if !firstTime(registry) {
		return nil, nil, errors.New("recovery: Configure was already called for this registry: " +
			"one call serves all its connections, in both directions")
	}

	earlier := *registry
	*registry = interceptor.Registry{}
	registry.Add(&stack{sending: sending, receiving: receiving, register: sync.OnceValue(register)})
	registry.Add(factoryFunc(earlier.Build))
	return sending, receiving, nil
}

// configured holds a weak pointer to each registry that Configure has had, since one does not show its factories.
var configured sync.Map

func firstTime(registry *interceptor.Registry) bool {
	key := weak.Make(registry)
	if _, again := configured.LoadOrStore(key, nil); again {
		return false
	}
	runtime.AddCleanup(registry, configured.Delete, any(key))
	return true
}

// stack makes all of a connection's rate control.
type stack struct {
	sending   *InterceptorFactory
	receiving *tmmbr.InterceptorFactory
	// register gives the feedback types to any codecs that came after Configure.
	register func() error
}

func (s *stack) NewInterceptor(id string) (interceptor.Interceptor, error) {
	if err := s.register(); err != nil {
		return nil, err
	}
	var handle Handle
	var chain []interceptor.Interceptor
	for _, factory := range []interceptor.Factory{s.sending, s.receiving, feedback.Factory{}} {
		next, err := factory.NewInterceptor(id)
		if err != nil {
			return nil, err
		}
		handle.add(next)
		chain = append(chain, next)
	}
	handle.Sending.innermost = true
	if onHandle := s.sending.settings.onHandle; onHandle != nil {
		onHandle(id, handle)
	}
	return interceptor.NewChain(chain), nil
}

type factoryFunc func(id string) (interceptor.Interceptor, error)

func (f factoryFunc) NewInterceptor(id string) (interceptor.Interceptor, error) { return f(id) }
