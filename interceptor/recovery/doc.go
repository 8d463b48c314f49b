// Package recovery is the sending half of vtpeer's rate control.
//
// The interceptor takes TMMBR, REMB, receiver reports and per-packet feedback
// (transport-cc or RFC 8888), and publishes the bitrate to encode at. When the
// link drops, it goes below the new rate for just long enough to drain the
// backlog. It paces packets, sends sender reports and TMMBN, and stops sending
// to a peer that has gone silent (RFC 8083).
//
// Configure does the whole set-up in one call, and HandleOf then finds a
// connection's interceptors. NewBandwidthEstimator stands in for Pion's GCC.
// The application must read RTCP from every RTPSender.
//
// The interceptor belongs nearest to the network, where it paces retransmissions,
// counts all RTCP, and stamps packets as they really leave. Configure sees to
// that. To add it by hand, do so before all other interceptors.
package recovery
