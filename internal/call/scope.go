package call

import (
	"context"
	"log/slog"
	"sync"
)

// scope is what all parts of a call share: its config, its log and its lifetime.
type scope struct {
	config Config
	log    *slog.Logger
	// life ends with the reason why the call should end.
	life context.Context
	end  context.CancelCauseFunc

	spawning sync.Mutex
	closed   bool
	work     sync.WaitGroup
}

func newScope(config Config) *scope {
	s := &scope{config: config, log: config.Log.With("call", config.Number)}
	s.life, s.end = context.WithCancelCause(context.Background())
	return s
}

// spawn runs work that the call waits for when it ends, unless it has already.
func (s *scope) spawn(work func()) {
	s.spawning.Lock()
	defer s.spawning.Unlock()
	if !s.closed && s.life.Err() == nil {
		s.work.Go(work)
	}
}

// waitForWork is for after life has ended.
func (s *scope) waitForWork() {
	s.spawning.Lock()
	s.closed = true
	s.spawning.Unlock()
	s.work.Wait()
}
