package demux

import (
	"errors"
	"io"
	"reflect"

	"github.com/pion/dtls/v3"
	"github.com/pion/srtp/v3"
	"github.com/pion/webrtc/v4"
)

// Pion's SRTCP session drops a compound that names no stream, such as an empty RR with a TMMBR,
// before any hook or logger sees it. It also keeps state for each sender's SSRC. No setting changes
// either, so the datagrams are taken before they reach it. This file is all that knows Pion's
// private fields. It reads four, writes none, and calls only exported methods on them.

// canTakeSRTCP reports whether the linked Pion is laid out as the rest of this file expects.
func canTakeSRTCP() bool {
	transport := reflect.TypeFor[webrtc.DTLSTransport]()
	conn, _ := transport.FieldByName("conn")
	isClient, _ := reflect.TypeFor[dtls.State]().FieldByName("isClient")
	if conn.Type != reflect.TypeFor[*dtls.Conn]() || isClient.Type != reflect.TypeFor[bool]() {
		return false
	}
	endpoint := pointerField(transport, "srtcpEndpoint")
	if endpoint == nil || !endpoint.Implements(reflect.TypeFor[io.ReadCloser]()) {
		return false
	}
	mux := pointerField(endpoint.Elem(), "mux")
	if mux == nil {
		return false
	}
	remove, _ := mux.MethodByName("RemoveEndpoint")
	add, _ := mux.MethodByName("NewEndpoint")
	return remove.Type == reflect.FuncOf([]reflect.Type{mux, endpoint}, nil, false) &&
		add.Type != nil && add.Type.NumIn() == 2 && reflect.TypeOf(isSRTCP).AssignableTo(add.Type.In(1)) &&
		add.Type.NumOut() == 1 && add.Type.Out(0) == endpoint
}

// pointerField returns the type of a field that points to a struct, or nil.
func pointerField(of reflect.Type, name string) reflect.Type {
	field, ok := of.FieldByName(name)
	if !ok || field.Type.Kind() != reflect.Pointer || field.Type.Elem().Kind() != reflect.Struct {
		return nil
	}
	return field.Type
}

// follow returns a private pointer field, in a form whose methods can be called.
func follow(pointer reflect.Value, name string) reflect.Value {
	field := pointer.Elem().FieldByName(name)
	return reflect.NewAt(field.Type().Elem(), field.UnsafePointer())
}

// takeSRTCP returns the incoming SRTCP datagrams, which Pion then no longer gets, though it still sends.
// Call it as the transport reports that it is connecting, on the goroutine that has just set the field.
func takeSRTCP(transport *webrtc.DTLSTransport) io.ReadCloser {
	endpoint := follow(reflect.ValueOf(transport), "srtcpEndpoint")
	mux := follow(endpoint, "mux")
	mux.MethodByName("RemoveEndpoint").Call([]reflect.Value{endpoint})
	ours := mux.MethodByName("NewEndpoint").Call([]reflect.Value{reflect.ValueOf(isSRTCP)})
	return ours[0].Interface().(io.ReadCloser)
}

// isSRTCP follows RFC 7983 and RFC 5761.
func isSRTCP(datagram []byte) bool {
	return len(datagram) >= 4 && datagram[0]>>6 == 2 && datagram[1] >= 192 && datagram[1] <= 223
}

// remoteKeys returns the peer's keys. Call it as the transport reports that it is connected.
func remoteKeys(transport *webrtc.DTLSTransport) (keys, error) {
	conn := follow(reflect.ValueOf(transport), "conn").Interface().(*dtls.Conn)
	state, connected := conn.ConnectionState()
	profile, agreed := conn.SelectedSRTPProtectionProfile()
	if !connected || !agreed {
		return keys{}, errors.New("DTLS agreed no SRTP keys")
	}
	isClient := reflect.ValueOf(&state).Elem().FieldByName("isClient").Bool()
	config := srtp.Config{Profile: srtp.ProtectionProfile(profile)} // both have IANA's numbers
	err := config.ExtractSessionKeysFromDTLS(&state, isClient)
	return keys{config.Keys.RemoteMasterKey, config.Keys.RemoteMasterSalt, config.Profile}, err
}
