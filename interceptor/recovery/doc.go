// Package recovery is the sending half of vtpeer's rate control.
//
// The interceptor takes TMMBR, REMB, receiver reports and per-packet feedback
// (transport-cc or RFC 8888), and publishes the bitrate to encode at. When the
// link drops, it goes below the new rate for just long enough to drain the
// backlog. It paces packets, sends sender reports and TMMBN, and stops sending
// to a peer that has gone silent (RFC 8083).
//
// Add it to the registry before all other interceptors, which puts it nearest
// to the network: it then paces retransmissions, counts all RTCP, and stamps
// send times and transport-wide sequence numbers as packets really leave. The
// application must read RTCP from every RTPSender. Configure does the whole
// set-up in one call, and NewBandwidthEstimator stands in for Pion's GCC.
package recovery
