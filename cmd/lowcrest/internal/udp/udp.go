// Package udp opens the udp:// payloads of tx and rx.
package udp

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
)

const (
	scheme = "udp:"
	// socketBytes is asked of the system, to hold a burst while the reader waits for a core.
	socketBytes = 4 << 20
	// mostBytes is the longest datagram that IPv4 carries.
	mostBytes = 65507
)

// Named reports whether a name is meant as a UDP address.
func Named(name string) bool { return strings.HasPrefix(strings.ToLower(name), scheme) }

// Parse reads udp://HOST:PORT. With no host it is the loopback interface, and * is every interface.
func Parse(name string) (*net.UDPAddr, error) {
	rest := strings.TrimPrefix(strings.TrimPrefix(name[len(scheme):], "//"), "@") // as VLC writes it
	if strings.Contains(rest, "?") {
		return nil, fmt.Errorf("%s has options, which are for the program at the other end: give only udp://HOST:PORT", name)
	}
	host, portText, err := net.SplitHostPort(strings.TrimSuffix(rest, "/"))
	if port, portErr := strconv.ParseUint(portText, 10, 16); err != nil || portErr != nil || port == 0 {
		return nil, fmt.Errorf("%s is not a UDP address: give udp://HOST:PORT or udp://:PORT, with a port from 1 to 65535", name)
	}
	if host == "*" {
		host = "0.0.0.0"
	}
	address, err := net.ResolveUDPAddr("udp", net.JoinHostPort(cmp.Or(host, "127.0.0.1"), portText))
	if err != nil {
		return nil, fmt.Errorf("%s: %w; check the host's name", name, err)
	}
	return address, nil
}

// Listener gives one datagram to each Read.
type Listener struct{ conn *net.UDPConn }

// Listen binds to an address of this computer.
func Listen(address *net.UDPAddr) (*Listener, error) {
	if address.IP.IsMulticast() {
		return nil, fmt.Errorf("%s is a multicast group, which tx does not join: send to an address of this computer", address.IP)
	}
	conn, err := net.ListenUDP("udp", address)
	if err != nil {
		return nil, fmt.Errorf("cannot listen on udp://%s: %w; give a free port, on an address of this computer", address, cause(err))
	}
	_ = conn.SetReadBuffer(socketBytes) // less will do
	return &Listener{conn}, nil
}

func cause(err error) error {
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return op.Err
	}
	return err
}

func (l *Listener) Read(datagram []byte) (int, error) { return l.conn.Read(datagram) }

func (l *Listener) String() string { return "udp://" + l.conn.LocalAddr().String() }

// Close ends a Read that is waiting.
func (l *Listener) Close() { _ = l.conn.Close() }

// Sender makes a datagram of each Write, or several if it is too long for one.
type Sender struct {
	conn *net.UDPConn
	to   *net.UDPAddr
}

// ParseDest is Parse for an address to send to.
func ParseDest(name string) (*net.UDPAddr, error) {
	to, err := Parse(name)
	if err == nil && to.IP.IsUnspecified() {
		return nil, fmt.Errorf("%s names no one to send to: give the player's address, such as udp://127.0.0.1:%d", name, to.Port)
	}
	return to, err
}

// Dial sends to an address whether or not anything listens there, since a player may start later.
func Dial(to *net.UDPAddr) (*Sender, error) {
	var from *net.UDPAddr
	if to.IP.IsLoopback() {
		from = &net.UDPAddr{IP: to.IP}
	}
	conn, err := net.ListenUDP("udp", from)
	if err != nil {
		return nil, fmt.Errorf("cannot send to udp://%s: %w", to, cause(err))
	}
	_ = conn.SetWriteBuffer(socketBytes) // some systems refuse a datagram longer than this
	return &Sender{conn, to}, nil
}

func (s *Sender) Write(data []byte) (n int, err error) {
	for more := true; more; more = n < len(data) {
		sent, err := s.conn.WriteToUDP(data[n:min(len(data), n+mostBytes)], s.to)
		if n += sent; err != nil {
			return n, fmt.Errorf("cannot send to udp://%s: %w", s.to, cause(err))
		}
	}
	return n, nil
}

// Close loses nothing, since each Write has gone.
func (s *Sender) Close() { _ = s.conn.Close() }
