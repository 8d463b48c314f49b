package recovery_test

import (
	"testing"
	"testing/synctest"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/interceptor/recovery"
	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
	"github.com/vtpeer/vtpeer/internal/testutil/vnettest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func TestEachConnectionHasItsOwnHandleThoughTheirIDsAreTheSame(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var given []recovery.Handle
		a := newApp(t).withDefaults().configure(recovery.WithHandleCallback(func(_ string, handle recovery.Handle) {
			given = append(given, handle)
		}))
		near, far := vnettest.Hosts(t)
		connections := []*webrtc.PeerConnection{a.open(near), a.open(far)}
		want.Len(t, "handles", given, 2)
		want.True(t, "they differ", given[0].Sending != given[1].Sending && given[0].Receiving != given[1].Receiving)
		check(t, connections[1].Close())
		for n, connection := range connections {
			found, err := recovery.HandleOf(connection)
			check(t, err)
			want.Equal(t, "the handle found", found, given[n])
		}
	})
}

func TestHandleOfFindsWhatWasAddedByHand(t *testing.T) {
	host, _ := vnettest.Hosts(t)
	_, err := recovery.HandleOf(newApp(t).withDefaults().open(host))
	want.Error(t, err, "call Configure")

	receiving, err := tmmbr.NewInterceptor()
	check(t, err)
	var added recovery.Handle
	receiving.OnNewPeerConnection(func(_ string, i *tmmbr.Interceptor) { added.Receiving = i })
	found, err := recovery.HandleOf(connection(t, host, receiving))
	check(t, err)
	want.Equal(t, "the handle found", found, added)
}

func TestCodecsMayComeAfterConfigure(t *testing.T) {
	a := (&app{T: t}).configure()
	check(t, a.engine.RegisterDefaultCodecs())
	host, _ := vnettest.Hosts(t)
	pc := a.open(host)
	_, err := pc.AddTransceiverFromKind(webrtc.RTPCodecTypeVideo)
	check(t, err)
	offer, err := pc.CreateOffer(nil)
	check(t, err)
	want.Contains(t, offer.SDP, "a=rtcp-fb:96 transport-cc", "a=rtcp-fb:96 ccm tmmbr")
}
