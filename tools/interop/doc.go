// Package interop tests vtpeer against other people's programs: MediaMTX, GStreamer and oRTP.
// The tests are behind the build tag interop. Run them with make interop, and see docs/interop.md.
package interop
