package demux

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/ice/v4"
	"github.com/pion/interceptor"
	"github.com/pion/logging"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/sdp/v3"
	"github.com/pion/transport/v5"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
	"github.com/vtpeer/vtpeer/internal/testutil/heaptest"
	"github.com/vtpeer/vtpeer/internal/testutil/logtest"
	"github.com/vtpeer/vtpeer/internal/testutil/vnettest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// end is a real peer connection with a Demux. It is also its one interceptor, which notes what it is shown.
type end struct {
	interceptor.NoOp
	*webrtc.PeerConnection
	t      *testing.T
	demux  *Demux
	log    logtest.Book
	sender *webrtc.RTPSender
	writer webrtc.TrackLocalWriter
	// ssrc and repair are those that it declares, and next numbers its packets.
	ssrc, repair uint32
	next         uint16

	mu          sync.Mutex
	intercepted [][]byte
	repairs     int
	tracks      []*webrtc.TrackRemote
	// played and reports are what its tracks and their RTPReceivers have read.
	played   []*rtp.Packet
	reports  []rtcp.Packet
	overflow error
}

func (e *end) NewInterceptor(string) (interceptor.Interceptor, error) { return e, nil }
func (e *end) Close() error                                           { return nil }

func (e *end) locked(do func()) {
	e.mu.Lock()
	defer e.mu.Unlock()
	do()
}

func watch(read interceptor.RTPReaderFunc, see func([]byte)) interceptor.RTPReaderFunc {
	return func(buffer []byte, attributes interceptor.Attributes) (int, interceptor.Attributes, error) {
		n, attributes, err := read(buffer, attributes)
		if err == nil {
			see(buffer[:n])
		}
		return n, attributes, err
	}
}

func (e *end) BindRTCPReader(reader interceptor.RTCPReader) interceptor.RTCPReader {
	return watch(reader.Read, func(packet []byte) {
		e.locked(func() { e.intercepted = append(e.intercepted, bytes.Clone(packet)) })
	})
}

func (e *end) BindRemoteStream(info *interceptor.StreamInfo, reader interceptor.RTPReader) interceptor.RTPReader {
	if info.MimeType != webrtc.MimeTypeRTX {
		return reader
	}
	return watch(reader.Read, func([]byte) { e.locked(func() { e.repairs++ }) })
}

// rawTrack lets its end write any header.
type rawTrack struct {
	*webrtc.TrackLocalStaticRTP
	end *end
}

func (r rawTrack) Bind(bound webrtc.TrackLocalContext) (webrtc.RTPCodecParameters, error) {
	r.end.writer, r.end.ssrc, r.end.repair = bound.WriteStream(), uint32(bound.SSRC()), uint32(bound.SSRCRetransmission())
	return r.TrackLocalStaticRTP.Bind(bound)
}

func (e *end) must(err error) {
	e.t.Helper()
	want.NoError(e.t, err)
}

func newEnd(t *testing.T, host transport.Net, configure func(*Demux)) *end {
	e := &end{t: t, next: 10_000}
	registry, engine := &interceptor.Registry{}, &webrtc.MediaEngine{}
	registry.Add(e)
	e.must(engine.RegisterDefaultCodecs())
	e.must(webrtc.ConfigureSimulcastExtensionHeaders(engine))
	onOverflow := func(err error) { e.locked(func() { e.overflow = err }) }
	e.demux = New(Config{Interceptors: registry, Log: e.log.Logger(), OnOverflow: onOverflow})
	configure(e.demux)
	settings := webrtc.SettingEngine{LoggerFactory: &logging.DefaultLoggerFactory{}}
	settings.SetNet(host)
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)
	registry = e.demux.Configure(&settings)
	api := webrtc.NewAPI(
		webrtc.WithMediaEngine(engine), webrtc.WithInterceptorRegistry(registry), webrtc.WithSettingEngine(settings))
	var err error
	e.PeerConnection, err = api.NewPeerConnection(webrtc.Configuration{})
	e.must(err)
	t.Cleanup(func() { e.must(e.GracefulClose()) })
	e.demux.Attach(e.PeerConnection)
	e.OnTrack(e.play)
	static, err := webrtc.NewTrackLocalStaticRTP(webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeVP8}, "video", "test")
	e.must(err)
	e.sender, err = e.AddTrack(rawTrack{static, e})
	e.must(err)
	return e
}

func (e *end) play(track *webrtc.TrackRemote, from *webrtc.RTPReceiver) {
	e.locked(func() { e.tracks = append(e.tracks, track) })
	go func() {
		for {
			packets, _, err := from.ReadSimulcastRTCP(track.RID())
			if err != nil {
				return
			}
			e.locked(func() { e.reports = append(e.reports, packets...) })
		}
	}()
	for {
		packet, _, err := track.ReadRTP()
		if err != nil {
			return
		}
		e.locked(func() { e.played = append(e.played, packet) })
	}
}

// setup says how a test differs from the plain one.
type setup struct {
	// editOffer changes what the peer says.
	editOffer func(string) string
	// unknownPion makes our end act as it would if Pion had changed.
	unknownPion bool
}

func connect(t *testing.T, s setup) (peer, ours *end) {
	a, b := vnettest.Hosts(t)
	peer = newEnd(t, a, func(*Demux) {})
	ours = newEnd(t, b, func(d *Demux) { d.ownsRTCP = d.ownsRTCP && !s.unknownPion })
	pass := func(from, to *end, description webrtc.SessionDescription, edit func(string) string) {
		gathered := webrtc.GatheringCompletePromise(from.PeerConnection)
		from.must(from.SetLocalDescription(description))
		<-gathered
		description = *from.LocalDescription()
		if edit != nil {
			description.SDP = edit(description.SDP)
		}
		to.must(to.SetRemoteDescription(
			webrtc.SessionDescription{Type: description.Type, SDP: to.demux.Declare(description.SDP)}))
	}
	offer, err := peer.CreateOffer(nil)
	peer.must(err)
	pass(peer, ours, offer, s.editOffer)
	answer, err := ours.CreateAnswer(nil)
	ours.must(err)
	pass(ours, peer, answer, nil)
	time.Sleep(3 * time.Second)
	if state := ours.ConnectionState(); state != webrtc.PeerConnectionStateConnected {
		t.Fatalf("the connection is %v", state)
	}
	return peer, ours
}

func withoutSSRCs(offer string) string {
	return regexp.MustCompile(`a=ssrc.*\n`).ReplaceAllString(offer, "")
}

// send sends packets a frame's time apart. Each payload holds a sequence number, as a retransmission's does.
func (e *end) send(count int, header rtp.Header) {
	for range count {
		e.next++
		header.Version, header.SequenceNumber = 2, e.next
		_, err := e.writer.WriteRTP(&header, []byte{0, 7, 0xAB})
		e.must(err)
		settle(frame)
	}
}

func (e *end) sendRTCP(compound ...rtcp.Packet) {
	e.must(e.WriteRTCP(compound))
	settle(time.Millisecond)
}

func settle(wait time.Duration) {
	time.Sleep(wait)
	synctest.Wait()
}

func TestThisPionCanBeTakenOver(t *testing.T) {
	if !canTakeSRTCP() {
		t.Error("Pion's private fields have changed: see pion.go")
	}
}

func TestAllRTCPReachesTheInterceptorsOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer, ours := connect(t, setup{})
		empty := &rtcp.ReceiverReport{SSRC: 1}
		request := &tmmbr.Request{SenderSSRC: 1, Entries: []tmmbr.Entry{{SSRC: ours.ssrc}}}
		both := []rtcp.ReceptionReport{{SSRC: ours.ssrc}, {SSRC: ours.repair}}
		feedback := &rtcp.RawPacket{0x8f, 205, 0, 4, 0, 0, 0, 1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0}
		binary.BigEndian.PutUint32((*feedback)[8:], ours.repair)
		extended := func(block rtcp.ReportBlock) rtcp.Packet {
			return &rtcp.ExtendedReport{SenderSSRC: 1, Reports: []rtcp.ReportBlock{block}}
		}
		for name, compound := range map[string][]rtcp.Packet{
			"TMMBR alone":              {request},
			"the same again":           {request},
			"TMMBR behind an empty RR": {empty, request},
			"TMMBN behind an empty RR": {empty, &tmmbr.Notification{SenderSSRC: peer.ssrc}},
			"two streams are named":    {&rtcp.SenderReport{SSRC: peer.ssrc, Reports: both}, request},
			"RRTR":                     {empty, extended(&rtcp.ReceiverReferenceTimeReportBlock{NTPTimestamp: 5})},
			"DLRR":                     {extended(&rtcp.DLRRReportBlock{Reports: []rtcp.DLRRReport{{SSRC: 5}}})},
			"transport-cc of RTX":      {feedback},
			"behind a malformed RR":    {&rtcp.RawPacket{0x85, 201, 0, 1, 0, 0, 0, 1}, request},
		} {
			for _, way := range [][2]*end{{peer, ours}, {ours, peer}} { // the DTLS client's keys, and the server's
				way[1].intercepted = nil
				way[0].sendRTCP(compound...)
				want.Equal(t, name+": reads", len(way[1].intercepted), len(compound))
				if got, sent := slices.Concat(way[1].intercepted...), marshal(t, compound...); !bytes.Equal(got, sent) {
					t.Errorf("%s: read %x, want %x", name, got, sent)
				}
			}
		}
	})
}

func TestASenderReadsWhatNamesIt(t *testing.T) {
	for _, unknownPion := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			peer, ours := connect(t, setup{unknownPion: unknownPion})
			ours.send(1, rtp.Header{SSRC: ours.ssrc, PayloadType: vp8})
			peer.sendRTCP(&rtcp.PictureLossIndication{MediaSSRC: 5}, &rtcp.PictureLossIndication{MediaSSRC: ours.ssrc})
			packets, _, err := ours.sender.ReadRTCP()
			ours.must(err)
			want.Equal(t, "the first packet's stream", packets[0].DestinationSSRC()[0], ours.ssrc)
			want.Equal(t, "the last that was intercepted", string(ours.intercepted[len(ours.intercepted)-1]),
				string(marshal(t, packets...)))
			want.Equal(t, "a warning", ours.log.Warnings() == 1, unknownPion)
		})
	}
}

func TestATrackOutlivesItsSSRC(t *testing.T) {
	const newSSRC, newRepair = 7, 8
	for name, s := range map[string]setup{"declared": {}, "undeclared": {editOffer: withoutSSRCs}} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				peer, ours := connect(t, s)
				peer.send(10, rtp.Header{SSRC: peer.ssrc, PayloadType: vp8})
				peer.send(10, rtp.Header{SSRC: newSSRC, PayloadType: vp8})
				if len(ours.tracks) != 1 {
					t.Fatalf("there are %d tracks", len(ours.tracks))
				}
				stream := uint32(ours.tracks[0].SSRC())
				want.Equal(t, "packets played", len(ours.played), 20)
				want.Equal(t, "the SSRC in the header", ours.played[10].SSRC, newSSRC)
				want.Equal(t, "the source", ours.demux.Source(stream), newSSRC)
				want.Equal(t, "lines logged", strings.Count(ours.log.String(), "SSRC changed"), 1)

				peer.send(1, rtp.Header{SSRC: newRepair, PayloadType: rtx})
				peer.send(1, rtp.Header{SSRC: newSSRC, PayloadType: vp8})
				want.Equal(t, "the retransmitted number", ours.played[len(ours.played)-1].SequenceNumber, 7)

				peer.sendRTCP(&rtcp.SenderReport{SSRC: peer.ssrc, RTPTime: 1}, &rtcp.SenderReport{SSRC: newSSRC, RTPTime: 2})
				want.Equal(t, "reports read", fmt.Sprint(ours.reports),
					fmt.Sprint([]rtcp.Packet{&rtcp.SenderReport{SSRC: stream, RTPTime: 2}}))

				ours.sendRTCP(&rtcp.PictureLossIndication{MediaSSRC: stream})
				want.Equal(t, "the stream that a PLI names", binary.BigEndian.Uint32(peer.intercepted[0][8:]), newSSRC)
			})
		})
	}
}

func TestASimulcastLayerKeepsItsFirstPacketAndItsTrack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var ids extensionIDs
		peer, ours := connect(t, setup{editOffer: func(offer string) string {
			var parsed sdp.SessionDescription
			_ = parsed.UnmarshalString(offer) // Pion wrote it
			ids.read(parsed.MediaDescriptions[0].Attributes)
			return withoutSSRCs(offer) + "a=rid:lo send\r\na=rid:hi send\r\na=simulcast:send lo;hi\r\n"
		}})
		for i, rid := range []string{"lo", "hi", "hi"} {
			header := rtp.Header{SSRC: uint32(i + 1), PayloadType: vp8}
			peer.must(errors.Join(header.SetExtension(ids.mid, []byte("0")), header.SetExtension(ids.rid, []byte(rid))))
			peer.send(5, header)
		}
		want.Equal(t, "tracks", len(ours.tracks), 2)
		want.Equal(t, "packets played", len(ours.played), 15)
	})
}

func TestProbesOnRTXAreInterceptedBeforeAnyMedia(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer, ours := connect(t, setup{})
		peer.send(3, rtp.Header{SSRC: peer.repair, PayloadType: rtx})
		want.Equal(t, "probes seen", ours.repairs, 3)
	})
}

func TestReplaysStayRefusedWithOneWarning(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer, ours := connect(t, setup{})
		header := rtp.Header{SSRC: peer.ssrc, PayloadType: vp8}
		for range 30 {
			peer.send(1, header)
			peer.next--
			peer.send(1, header)
		}
		want.Equal(t, "warnings for duplicates", ours.log.Warnings(), 0)
		peer.next -= 5000
		peer.send(30, header)
		want.Equal(t, "warnings within a second", ours.log.Warnings(), 1)
		peer.send(90, header)
		want.Equal(t, "warnings in all", ours.log.Warnings(), 1)
		want.Equal(t, "packets played", len(ours.played), 30)
	})
}

func TestTooManySourcesOverflow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer, ours := connect(t, setup{})
		for ssrc := range uint32(maxSources + 1) {
			if ssrc == maxSources-10 {
				want.Equal(t, "the error just under the limit", ours.overflow, nil)
			}
			peer.send(1, rtp.Header{SSRC: ssrc + 1, PayloadType: unknownType})
		}
		want.Equal(t, "the error", ours.overflow, ErrTooManySources)
	})
}

func TestSSRCsThatRTCPNamesCostNoMemory(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer, ours := connect(t, setup{})
		before := heaptest.Live()
		for ssrc := range uint32(2000) {
			// Under one first SSRC, since the sender's own SRTCP would grow with each.
			peer.sendRTCP(append([]rtcp.Packet{&rtcp.ReceiverReport{SSRC: 1}}, naming(ssrc+100)...)...)
			ours.intercepted = nil
		}
		if grown := heaptest.Live() - before; grown > 200<<10 {
			t.Errorf("the heap grew by %d kB", grown>>10)
		}
		want.Equal(t, "the error", ours.overflow, nil)
	})
}
