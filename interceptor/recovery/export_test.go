package recovery

import "github.com/vtpeer/vtpeer/internal/cc"

// WithoutUndershoot takes every limit as it comes, and never goes below it.
func WithoutUndershoot() Option {
	return func(s *settings) { s.control.Without = cc.Undershoot | cc.OutageHold }
}

// InterceptorOf returns what is behind an estimator of this package, or nil.
func InterceptorOf(e any) *Interceptor {
	ours, _ := e.(estimator)
	return ours.Interceptor
}
