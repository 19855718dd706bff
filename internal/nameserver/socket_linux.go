package nameserver

import (
	"context"
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"runtime"
	"strconv"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/shared-tld/stld/internal/wire"
)

// listenUDP opens a socket for each core. The kernel spreads clients over them.
func listenUDP(ctx context.Context, address string) (conns []*net.UDPConn, _ error) {
	local, err := netip.ParseAddrPort(address)
	if err != nil {
		return nil, err
	}
	config := net.ListenConfig{Control: func(network, _ string, raw syscall.RawConn) error {
		var err error
		return errors.Join(raw.Control(func(fd uintptr) { err = prepare(int(fd), network, local.Addr()) }), err)
	}}
	for range runtime.GOMAXPROCS(0) {
		conn, err := config.ListenPacket(ctx, "udp", address)
		if err != nil {
			for _, opened := range conns {
				_ = opened.Close() // nothing was sent
			}
			return nil, err
		}
		udp, _ := conn.(*net.UDPConn)
		conns = append(conns, udp)
	}
	return conns, nil
}

func prepare(fd int, network string, local netip.Addr) error {
	// Larger buffers ride out bursts, where the system grants them.
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 4<<20)
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF, 4<<20)
	// Replies are small enough for any path, so a forged ICMP must not make us fragment them.
	_ = unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_PROBE)
	err := unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEPORT, 1)
	switch {
	case err != nil || !local.IsUnspecified():
		return err
	case network == "udp4":
		return unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_PKTINFO, 1)
	}
	return unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_RECVPKTINFO, 1)
}

// header is the kernel's struct mmsghdr.
type header struct {
	unix.Msghdr
	size uint32
}

// slot is the memory that one header points to.
type slot struct {
	address [unix.SizeofSockaddrInet6]byte
	control [64]byte
	in, out unix.Iovec
}

// socket moves datagrams with recvmmsg and sendmmsg. x/net's wrappers would allocate an address for each.
type socket struct {
	raw     syscall.RawConn
	slots   [batchSize]slot
	buffers []byte
	in, out [batchSize]header
	batch   [batchSize]datagram

	// The calls and their arguments live here, so that no closure is made for each.
	receiveCall, sendCall func(uintptr) bool
	received              int
	unsent                []header
}

func newSocket(conn *net.UDPConn) (*socket, error) {
	raw, err := conn.SyscallConn()
	s := &socket{raw: raw, buffers: make([]byte, batchSize*wire.MaxMessage), received: batchSize}
	s.receiveCall, s.sendCall = s.tryReceive, s.trySend
	for i := range s.slots {
		slot := &s.slots[i]
		slot.in.Base = &s.buffers[i*wire.MaxMessage]
		slot.in.SetLen(wire.MaxMessage)
		s.in[i].Name, s.in[i].Control, s.in[i].Iov, s.in[i].Iovlen = &slot.address[0], &slot.control[0], &slot.in, 1
	}
	return s, err
}

// call makes a system call that does not block, so the scheduler need not hear of it.
func call(trap, fd uintptr, headers []header) (int, syscall.Errno) {
	count, _, errno := unix.RawSyscall6(trap, fd, uintptr(unsafe.Pointer(&headers[0])), uintptr(len(headers)), unix.MSG_DONTWAIT, 0, 0)
	if errno != 0 {
		return 0, errno
	}
	return int(count), 0
}

func (s *socket) tryReceive(fd uintptr) bool {
	var errno syscall.Errno
	s.received, errno = call(unix.SYS_RECVMMSG, fd, s.in[:])
	return errno != unix.EAGAIN
}

func (s *socket) receive() ([]datagram, error) {
	for i := range s.received {
		s.in[i].Namelen = unix.SizeofSockaddrInet6
		s.in[i].SetControllen(len(s.slots[i].control))
	}
	s.received = 0
	err := s.raw.Read(s.receiveCall)
	for i := range s.received {
		d, slot := &s.batch[i], &s.slots[i]
		d.message = s.buffers[i*wire.MaxMessage:][:s.in[i].size]
		d.from, d.control = slot.from(), slot.control[:s.in[i].Controllen]
		if len(d.control) >= unix.CmsgLen(unix.SizeofInet4Pktinfo) && s.in[i].Namelen == unix.SizeofSockaddrInet4 {
			clear(d.control[unix.CmsgLen(0):][:4]) // keep the address, but let routing choose the interface
		} else if len(d.control) >= unix.CmsgLen(unix.SizeofInet6Pktinfo) {
			clear(d.control[unix.CmsgLen(0)+16:][:4])
		}
	}
	return s.batch[:s.received], err
}

func (s *slot) from() netip.AddrPort {
	port := binary.BigEndian.Uint16(s.address[2:])
	if binary.NativeEndian.Uint16(s.address[:]) == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte(s.address[4:])), port)
	}
	addr := netip.AddrFrom16([16]byte(s.address[8:]))
	if scope := binary.NativeEndian.Uint32(s.address[24:]); scope != 0 {
		addr = addr.WithZone(strconv.Itoa(int(scope)))
	}
	return netip.AddrPortFrom(addr, port)
}

func (s *socket) trySend(fd uintptr) bool {
	for len(s.unsent) > 0 {
		sent, errno := call(unix.SYS_SENDMMSG, fd, s.unsent)
		if errno == unix.EAGAIN {
			return false
		}
		s.unsent = s.unsent[max(sent, 1):] // one that fails is lost, as UDP allows
	}
	return true
}

func (s *socket) send(batch []datagram) {
	s.unsent = s.out[:0]
	for i := range batch {
		if reply := batch[i].reply; len(reply) > 0 {
			s.slots[i].out.Base = &reply[0]
			s.slots[i].out.SetLen(len(reply))
			s.unsent = append(s.unsent, s.in[i])
			s.unsent[len(s.unsent)-1].Iov = &s.slots[i].out
		}
	}
	if len(s.unsent) > 0 {
		_ = s.raw.Write(s.sendCall) // it fails only once the socket is closed
	}
}
