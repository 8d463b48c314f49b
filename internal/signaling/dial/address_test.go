package dial_test

import (
	"net"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/turntest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/internal/transport/iceserver"
	"github.com/vtpeer/vtpeer/internal/transport/udpport"
)

const (
	publicIP   = "198.51.100.9"
	sharedPort = 8443
)

func (s *scene) sharePort() {
	port, err := udpport.Listen(s.far.Net, netip.Addr{}, sharedPort)
	if err != nil {
		s.Fatal(err)
	}
	s.Cleanup(func() { port.Close() })
	s.far.Port = port
}

func TestCallsShareOnePublicPortEachBehindItsOwnLink(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		s.far = calltest.On(s.network.HostBehindNAT(publicIP))
		s.far.PublicIPs = []netip.Addr{netip.MustParseAddr(publicIP)}
		s.far.Link = calltest.Link(t, "rate=1M,delay=40ms")
		s.far.AcceptsPeer = net.ParseIP(nearIP).Equal
		s.sharePort()
		// As in a cloud: the one port is open, and only to those who write first.
		open, wrote := netip.AddrPortFrom(s.far.PublicIPs[0], sharedPort), map[netip.AddrPort]bool{}
		s.network.Drop(func(from, to netip.AddrPort) bool {
			wrote[from] = wrote[from] || to == open
			return to != open && (from != open || !wrote[to])
		})

		first, _ := s.dial()
		second, callee := s.dial()
		if err := callee.Choke(300_000); err != nil {
			t.Fatal(err)
		}
		time.Sleep(10 * time.Second)
		want.Between(t, "the first call's rate", first.Recent()[0].Receive.Bitrate, 600_000, 1_100_000)
		want.Between(t, "the choked call's rate", second.Recent()[0].Receive.Bitrate, 0, 350_000)
		if rtt := first.Report().Control.RoundTripTimeMsec; rtt < 75 {
			t.Errorf("a round trip of %v ms has not crossed the link", rtt)
		}
		second.Close()
		calltest.WaitForMedia(t, first.Call)
	})
}

func TestARestartOnASharedPort(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		s.sharePort()
		s.dialAndLoseThePath()
	})
}

func TestAnOfferThatNamesAnotherCallersAddressTakesNoneOfItsPackets(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		s.sharePort()
		caller, callee := s.dial()
		var candidates strings.Builder
		for _, candidate := range caller.LocalICE().Candidates {
			plain, _, _ := strings.Cut(candidate, " ufrag")
			candidates.WriteString("a=" + plain + "\r\n")
		}
		for range 20 {
			other, offer, err := call.Offer(t.Context(), s.near)
			if err == nil {
				other.Close()
				offer = strings.Replace(offer, "a=candidate", candidates.String()+"a=candidate", 1)
				_, err = s.endpoint.Post(t.Context(), offer, s.near.Log)
			}
			if err != nil {
				t.Fatal(err)
			}
			time.Sleep(37 * time.Millisecond)
		}
		time.Sleep(2 * time.Second)
		received := callee.Report().Received
		want.Equal(t, "NACKs", received.Video[0].NACKCount, 0)
		want.Equal(t, "lost packets of sound", received.Audio[0].PacketsLost, 0)
	})
}

func TestSTUNFindsAServersPublicAddress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		s.far = calltest.On(s.network.HostBehindNAT(publicIP))
		s.far.ICEServers = []iceserver.Server{turntest.On(t, s.network.Host(relayIP), relayIP).STUN}
		_, callee := s.dial()
		if !strings.Contains(strings.Join(callee.LocalICE().Candidates, "\n"), publicIP) {
			t.Errorf("it has %q", callee.LocalICE().Candidates)
		}
	})
}
