package demux

import (
	"bytes"
	"runtime"
	"testing"

	"github.com/pion/rtcp"
	"github.com/pion/srtp/v3"

	"github.com/vtpeer/vtpeer/internal/testutil/heaptest"
)

// newSealer returns a decrypter, and a function that makes a datagram for it from a sender.
func newSealer(t *testing.T) (*decrypter, func(ssrc uint32) []byte) {
	k := keys{make([]byte, 16), make([]byte, 12), srtp.ProtectionProfileAeadAes128Gcm}
	context, err := srtp.CreateContext(k.key, k.salt, k.profile)
	if err != nil {
		t.Fatal(err)
	}
	return newDecrypter(k), func(ssrc uint32) []byte {
		datagram, err := context.EncryptRTCP(nil, marshal(t, &rtcp.ReceiverReport{SSRC: ssrc}), nil)
		if err != nil {
			t.Fatal(err)
		}
		return datagram
	}
}

func TestAReplayIsRefusedAfterAnyNumberOfSenders(t *testing.T) {
	d, seal := newSealer(t)
	first := seal(0)
	if _, err := d.decrypt(bytes.Clone(first)); err != nil {
		t.Fatal(err)
	}
	for ssrc := range uint32(10 * maxSenders) {
		if _, err := d.decrypt(seal(ssrc)); err != nil {
			t.Fatalf("sender %d: %v", ssrc, err)
		}
	}
	if _, err := d.decrypt(first); err == nil {
		t.Error("a replay was let in")
	}
}

func TestAForgedDatagramIsRefusedAndLeavesNoState(t *testing.T) {
	d, seal := newSealer(t)
	whole := seal(1)
	for size := range whole {
		if _, err := d.decrypt(bytes.Clone(whole[:size])); err == nil {
			t.Errorf("its first %d bytes were let in", size)
		}
	}
	if len(d.first.known) > 0 {
		t.Errorf("it knows the senders %v", d.first.known)
	}
}

func TestSendersCostBoundedMemory(t *testing.T) {
	d, seal := newSealer(t)
	datagrams := make([][]byte, 20_000)
	for i := range datagrams {
		datagrams[i] = seal(uint32(i))
	}
	before := heaptest.Live()
	for _, datagram := range datagrams {
		if _, err := d.decrypt(datagram); err != nil {
			t.Fatal(err)
		}
	}
	if grown := heaptest.Live() - before; grown > 300<<10 {
		t.Errorf("the heap grew by %d kB", grown>>10)
	}
	runtime.KeepAlive([]any{d, seal, datagrams})
}
