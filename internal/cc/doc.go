// Package cc decides how fast a call sends. docs/controller.md explains the method.
//
// Everything here is a plain state machine, with no goroutines, locks or
// clocks: the interceptors and the simulator drive the same code. A time is a
// duration since the connection was made. A rate is on the wire, headers
// included, unless its name or comment says payload.
package cc
