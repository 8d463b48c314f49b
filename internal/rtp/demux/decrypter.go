package demux

import (
	"encoding/binary"
	"io"

	"github.com/pion/srtp/v3"
)

const (
	// maxSenders bounds the senders that an SRTP context knows, since it never forgets one.
	maxSenders = 256
	// replayWindow is Pion's default for SRTCP.
	replayWindow = 64
)

type keys struct {
	key, salt []byte
	profile   srtp.ProtectionProfile
}

// decrypter opens SRTCP in bounded memory. A peer's first senders are guarded against replays
// for good. Any further ones share a context that is thrown away when it is full.
type decrypter struct {
	keys         keys
	first, later senders
}

// senders is an SRTP context, and the SSRCs that it has state for.
type senders struct {
	context *srtp.Context
	known   map[uint32]bool
}

func newDecrypter(k keys) *decrypter { return &decrypter{keys: k} }

func (s *senders) hasRoomFor(ssrc uint32) bool { return len(s.known) < maxSenders || s.known[ssrc] }

// decrypt works in place.
func (d *decrypter) decrypt(datagram []byte) ([]byte, error) {
	if len(datagram) < 8 {
		return nil, io.ErrUnexpectedEOF
	}
	ssrc, s := binary.BigEndian.Uint32(datagram[4:]), &d.first
	if !s.hasRoomFor(ssrc) {
		s = &d.later
	}
	if s.context == nil || !s.hasRoomFor(ssrc) {
		context, err := srtp.CreateContext(d.keys.key, d.keys.salt, d.keys.profile, srtp.SRTCPReplayProtection(replayWindow))
		if err != nil {
			return nil, err
		}
		*s = senders{context, map[uint32]bool{}}
	}
	compound, err := s.context.DecryptRTCP(datagram, datagram, nil)
	if err == nil {
		s.known[ssrc] = true // only now is it known to be the peer's word
	}
	return compound, err
}
