// Package cc decides how fast a call sends. docs/controller.md explains the method.
//
// A Sender and a Receiver each join the same stages: measure finds what the path is like, estimate the
// rate that it sustains, undershoot how to drain a backlog, and pacer how packets leave. Package state
// has every state and transition, and tuning every number. Package session speaks RTP and RTCP for them.
//
// All of it is plain state machines, with no goroutines, locks or clocks. A time is a duration since the
// connection was made. A rate is on the wire, headers included, unless its name or comment says payload.
package cc
