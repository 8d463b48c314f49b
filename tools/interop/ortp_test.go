//go:build interop

package interop

import (
	"fmt"
	"net"
	"net/netip"
	"os/exec"
	"path/filepath"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/vtpeer/vtpeer/interceptor/recovery"
	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// oRTP has no ICE, so these tests join the interceptors to it by a plain UDP socket.

const ourSSRC, ortpSSRC, vp8 = 1111, 2222, 96

func videoStream(ssrc uint32) *interceptor.StreamInfo {
	return &interceptor.StreamInfo{
		SSRC: ssrc, PayloadType: vp8, MimeType: "video/VP8", ClockRate: 90000,
		RTCPFeedback: []interceptor.RTCPFeedback{{Type: "ccm", Parameter: "tmmbr"}},
	}
}

// ortpLink is an oRTP process, and the socket that it talks to.
type ortpLink struct {
	*process
	socket *net.UDPConn
	to     netip.AddrPort
	work   sync.WaitGroup
}

func startORTP(t *testing.T) *ortpLink {
	if exec.Command("pkg-config", "--exists", "ortp").Run() != nil {
		t.Skip("oRTP's headers are not installed")
	}
	program := filepath.Join(t.TempDir(), "ortp_peer")
	start(t, "sh", "-c", `cc -o "$0" testdata/ortp_peer.c $(pkg-config --cflags --libs ortp)`, program).wait()
	socket, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	want.NoError(t, err)
	l := &ortpLink{socket: socket}
	t.Cleanup(func() {
		socket.Close()
		l.work.Wait()
	})
	l.process = start(t, program, strconv.Itoa(socket.LocalAddr().(*net.UDPAddr).Port))
	l.to = netip.MustParseAddrPort("127.0.0.1:" + l.waitFor(`port (\d+)\n`)[0])
	return l
}

func (l *ortpLink) send(datagram []byte, err error) (int, error) {
	if err != nil {
		return 0, err
	}
	return l.socket.WriteToUDPAddrPort(datagram, l.to)
}

// attach gives an interceptor all that oRTP sends, and then shows see the RTCP.
func (l *ortpLink) attach(i interceptor.Interceptor, see func(rtcp.Packet)) {
	l.t.Cleanup(func() { want.NoError(l.t, i.Close()) })
	i.BindRTCPWriter(interceptor.RTCPWriterFunc(func(compound []rtcp.Packet, _ interceptor.Attributes) (int, error) {
		return l.send(rtcp.Marshal(compound))
	}))
	var datagram []byte
	atHand := interceptor.RTPReaderFunc(func(b []byte, a interceptor.Attributes) (int, interceptor.Attributes, error) {
		return copy(b, datagram), a, nil
	})
	media, control := i.BindRemoteStream(videoStream(ortpSSRC), atHand), i.BindRTCPReader(atHand)
	l.work.Go(func() {
		for buffer := make([]byte, 1500); ; {
			n, err := l.socket.Read(buffer)
			if err != nil {
				return
			}
			datagram = buffer[:n]
			if n < 2 || datagram[1]&0x7F == vp8 {
				_, _, _ = media.Read(buffer, nil) // atHand cannot fail
				continue
			}
			_, _, _ = control.Read(buffer, nil)
			packets, _ := rtcp.Unmarshal(datagram)
			for _, packet := range packets {
				see(packet)
			}
		}
	})
}

// sendVideo sends 30 frames a second, of the size that the interceptor asks for.
func (l *ortpLink) sendVideo(rate *recovery.Interceptor) {
	const fps, packets = 30, 4
	writer := rate.BindLocalStream(videoStream(ourSSRC), interceptor.RTPWriterFunc(
		func(header *rtp.Header, payload []byte, _ interceptor.Attributes) (int, error) {
			return l.send((&rtp.Packet{Header: *header, Payload: payload}).Marshal())
		}))
	l.work.Go(func() {
		header, began := rtp.Header{Version: 2, PayloadType: vp8, SSRC: ourSSRC}, time.Now()
		for ; l.t.Context().Err() == nil; time.Sleep(time.Second / fps) {
			header.Timestamp = uint32(time.Since(began).Seconds() * 90000)
			payload := make([]byte, rate.FrameBitrate(ourSSRC)/8/fps/packets)
			for i := 1; i <= packets && len(payload) > 0; i++ {
				header.SequenceNumber++
				header.Marker = i == packets
				_, _ = writer.Write(&header, payload, nil) // it fails only as the test ends
			}
		}
	})
}

func TestORTPLimitsOurSender(t *testing.T) {
	ortp := startORTP(t)
	factory, err := recovery.NewInterceptor(recovery.WithBitrates(50_000, 600_000, 1_000_000))
	want.NoError(t, err)
	var rate *recovery.Interceptor
	factory.OnNewPeerConnection(func(_ string, i *recovery.Interceptor) { rate = i })
	_, err = factory.NewInterceptor("")
	want.NoError(t, err)
	var reported atomic.Bool
	ortp.attach(rate, func(packet rtcp.Packet) {
		if report, ok := packet.(*rtcp.SenderReport); ok && len(report.Reports) > 0 {
			reported.Store(true)
		}
	})
	ortp.sendVideo(rate)
	calltest.Eventually(t, "oRTP reports on our stream", reported.Load)
	atLeast(t, "the target before any limit", rate.Stats().TargetBitrate, 300_000)

	ask := func(limit int) {
		_, err := fmt.Fprintln(ortp.input, limit)
		want.NoError(t, err)
		ortp.waitFor(fmt.Sprintf(`tmmbn ssrc=%d bitrate=%d\n`, ortpSSRC, limit))
	}
	ask(200_000)
	time.Sleep(time.Second)
	atMost(t, "the target under a limit of 200 kbit/s", rate.Stats().TargetBitrate, 200_000)
	ask(800_000)
	calltest.Eventually(t, "the target rises with the limit", func() bool { return rate.Stats().TargetBitrate > 300_000 })
}

func TestORTPConfirmsOurLimit(t *testing.T) {
	const most = 400_000
	ortp := startORTP(t)
	factory, err := tmmbr.NewInterceptor(tmmbr.WithBitrates(50_000, most))
	want.NoError(t, err)
	var requests *tmmbr.Interceptor
	factory.OnNewPeerConnection(func(_ string, i *tmmbr.Interceptor) { requests = i })
	_, err = factory.NewInterceptor("")
	want.NoError(t, err)
	var confirmed atomic.Pointer[tmmbr.Entry]
	ortp.attach(requests, func(packet rtcp.Packet) {
		var notification tmmbr.Notification
		if raw, ok := packet.(*rtcp.RawPacket); ok && notification.Unmarshal(*raw) == nil && len(notification.Entries) > 0 {
			confirmed.Store(&notification.Entries[0])
		}
	})
	calltest.Eventually(t, "oRTP sends a TMMBN", func() bool { return confirmed.Load() != nil })
	limit := confirmed.Load().Bitrate()
	ortp.waitFor(fmt.Sprintf(`tmmbr ssrc=%d bitrate=%d\n`, ortpSSRC, limit))
	atMost(t, "the limit, with its packets' headers", limit, most*5/4)

	// A request is repeated until a TMMBN is understood to cover it.
	calltest.Eventually(t, "the requests stop", func() bool {
		before := requests.Stats().TMMBRSent
		time.Sleep(2 * time.Second)
		return requests.Stats().TMMBRSent == before
	})
}
