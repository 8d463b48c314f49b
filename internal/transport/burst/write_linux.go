package burst

import (
	"encoding/binary"
	"errors"
	"unsafe"

	"golang.org/x/sys/unix"
)

const supported = true

// message is what sendmsg takes.
type message struct {
	header unix.Msghdr
	data   unix.Iovec
	to4    unix.RawSockaddrInet4
	to6    unix.RawSockaddrInet6
	// control has the size at which to cut the data (udp(7), UDP_SEGMENT).
	control struct {
		unix.Cmsghdr
		size uint16
	}
	errno unix.Errno
}

// write makes a raw system call, which a socket that never blocks allows. A burst takes long enough for the
// runtime to hand the processor to another thread during an ordinary one, and that costs a third as much again.
func (b *burst) write() error {
	raw, err := b.socket.SyscallConn()
	if err != nil || b.to.Addr().Zone() != "" {
		return errors.ErrUnsupported
	}
	m := &b.message
	m.fill(b)
	err = raw.Write(func(fd uintptr) (done bool) {
		_, _, m.errno = unix.RawSyscall(unix.SYS_SENDMSG, fd, uintptr(unsafe.Pointer(&m.header)), 0)
		return m.errno != unix.EAGAIN
	})
	if err == nil && m.errno != 0 {
		return m.errno
	}
	return err
}

func (m *message) fill(b *burst) {
	var port [2]byte
	binary.BigEndian.PutUint16(port[:], b.to.Port())
	if address := b.to.Addr().Unmap(); address.Is4() {
		m.to4 = unix.RawSockaddrInet4{Family: unix.AF_INET, Port: binary.NativeEndian.Uint16(port[:]), Addr: address.As4()}
		m.header.Name, m.header.Namelen = (*byte)(unsafe.Pointer(&m.to4)), unix.SizeofSockaddrInet4
	} else {
		m.to6 = unix.RawSockaddrInet6{Family: unix.AF_INET6, Port: binary.NativeEndian.Uint16(port[:]), Addr: address.As16()}
		m.header.Name, m.header.Namelen = (*byte)(unsafe.Pointer(&m.to6)), unix.SizeofSockaddrInet6
	}
	m.data.Base, m.header.Iov = &b.data[0], &m.data
	m.data.SetLen(len(b.data))
	m.header.SetIovlen(1)

	const sizeLength = int(unsafe.Sizeof(m.control.size))
	m.control.Level, m.control.Type, m.control.size = unix.SOL_UDP, unix.UDP_SEGMENT, uint16(b.size)
	m.control.SetLen(unix.CmsgLen(sizeLength))
	m.header.Control = (*byte)(unsafe.Pointer(&m.control))
	m.header.SetControllen(unix.CmsgLen(sizeLength))
}
