// Package forward passes RTP on from one connection to others, with no decoding and no jitter buffer.
//
// A Stream takes a publisher's packets as they come, says what each is, and keeps them for all viewers. A Splicer
// makes one viewer's stream of them: it leaves layers out and changes source, and renumbers so that neither shows.
// A packet that the publisher's leg lost leaves a gap in the viewer's numbering, and fills it when it has been resent.
//
// Both are plain state machines. Times are durations since any fixed moment.
package forward
