package tmmbr

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/pion/interceptor"

	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/cc/session"
	"github.com/vtpeer/vtpeer/internal/rtp/compound"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

// InterceptorFactory makes an Interceptor for each peer connection.
type InterceptorFactory struct {
	settings settings
	onNew    func(id string, i *Interceptor)
}

// NewInterceptor returns a factory to add to an interceptor.Registry.
func NewInterceptor(options ...Option) (*InterceptorFactory, error) {
	s := settings{now: time.Now, loggers: wire.Loggers()}
	WithBitrates(cc.DefaultBounds.Min.Int(), 0)(&s)
	for _, option := range options {
		option(&s)
	}
	if err := s.control.Check(); err != nil {
		return nil, fmt.Errorf("tmmbr: %w", err)
	}
	return &InterceptorFactory{settings: s}, nil
}

// OnNewPeerConnection sets a function that is given each Interceptor, with its
// connection's ID, before NewPeerConnection returns. Set it before the first one.
func (f *InterceptorFactory) OnNewPeerConnection(callback func(id string, i *Interceptor)) {
	f.onNew = callback
}

// NewInterceptor implements interceptor.Factory.
func (f *InterceptorFactory) NewInterceptor(id string) (interceptor.Interceptor, error) {
	i := &Interceptor{
		settings:  f.settings,
		log:       f.settings.loggers.NewLogger("tmmbr"),
		closing:   make(chan struct{}),
		receiving: make(chan struct{}),
	}
	i.settings.control.Epoch = i.settings.now()
	i.session = session.NewReceiver(i.settings.control, compound.CNAME(id), rand.Uint32())
	i.receiver = i.session.Control
	if f.onNew != nil {
		f.onNew(id, i)
	}
	return i, nil
}
