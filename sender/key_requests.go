package sender

import "time"

// minKeyInterval keeps a peer that asks again and again from getting only key frames.
const minKeyInterval = 500 * time.Millisecond

// keyRequests decides when to answer PLI and FIR.
type keyRequests struct {
	wanted bool
	sentAt time.Duration
	// fir is the number of the last FIR, if hadFIR is set.
	fir    uint8
	hadFIR bool
}

// onRequest ignores a request that left before the last key frame could arrive.
func (k *keyRequests) onRequest(now, rtt time.Duration) { k.wanted = k.wanted || now-k.sentAt >= rtt }

// onFIR ignores repeats, which keep their number (RFC 5104), until the key frame must have been lost.
func (k *keyRequests) onFIR(now, rtt time.Duration, number uint8) {
	if !k.hadFIR || number != k.fir || now-k.sentAt > max(2*rtt, time.Second) {
		k.onRequest(now, rtt)
	}
	k.fir, k.hadFIR = number, true
}

func (k *keyRequests) due(now time.Duration) bool { return k.wanted && now-k.sentAt >= minKeyInterval }

func (k *keyRequests) onKeyFrame(now time.Duration) { k.wanted, k.sentAt = false, now }
