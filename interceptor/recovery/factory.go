package recovery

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
	onTarget func(id string, bitrate int)
}

// NewInterceptor returns a factory to add to an interceptor.Registry, before any other.
func NewInterceptor(options ...Option) (*InterceptorFactory, error) {
	s := settings{control: cc.Config{Bounds: cc.DefaultBounds}, now: time.Now, loggers: wire.Loggers()}
	for _, option := range options {
		option(&s)
	}
	if err := s.control.Check(); err != nil {
		return nil, fmt.Errorf("recovery: %w", err)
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
	return f.newInterceptor(id), nil
}

func (f *InterceptorFactory) newInterceptor(id string) *Interceptor {
	i := &Interceptor{
		settings: f.settings,
		log:      f.settings.loggers.NewLogger("recovery"),
		news:     make(chan struct{}, 1),
		closing:  make(chan struct{}),
	}
	i.settings.control.Epoch = i.settings.now()
	i.session = session.NewSender(i.settings.control, compound.CNAME(id), rand.Uint32())
	i.sender = i.session.Control
	i.timer = time.AfterFunc(time.Hour, i.onTimer)
	i.timer.Stop()
	if f.onTarget != nil {
		i.OnTargetBitrateChange(func(bitrate int) { f.onTarget(id, bitrate) })
	}
	if f.onNew != nil {
		f.onNew(id, i)
	}
	return i
}
