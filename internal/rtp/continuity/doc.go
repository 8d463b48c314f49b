// Package continuity takes the breaks out of a received RTP stream. Senders stop their clocks when they mute,
// switch sources, and renumber, and some write wrong sender reports. A Stream notices that, and gives each
// packet a number and a capture time that carry on from those before.
//
// The hard part is to leave real delay alone, so a break is declared only on one of two kinds of evidence:
//
//   - No path could do it. Timestamps go back, a frame comes before it could have been captured, or more packets
//     are missing than could have been sent. The stream is anchored anew at once.
//   - A path could, but does not behave like it. After a silence frames are late, and stay just as late, while send
//     times, sender reports and the peer's other streams show no such delay. That takes a probation of 0.2 s or more.
//
// It is a plain state machine. Times are durations since any fixed moment.
package continuity
