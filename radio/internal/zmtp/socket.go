package zmtp

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"syscall"
	"time"
)

const (
	redialInterval = 50 * time.Millisecond
	dialTimeout    = 5 * time.Second
)

// Socket finds peers at an address, by listening or by connecting.
type Socket struct {
	address  Address
	listener net.Listener
}

// Open binds the address if it says so, and otherwise touches nothing yet.
func Open(ctx context.Context, a Address) (*Socket, error) {
	if !a.Bind {
		return &Socket{address: a}, nil
	}
	if a.Network == "unix" {
		removeStale(ctx, a.Host)
	}
	listener, err := new(net.ListenConfig).Listen(ctx, a.Network, a.Host)
	if err != nil {
		return nil, fmt.Errorf("%w; if the other end binds this address, this end must connect: add ,connect to a destination, or take ,bind off a source", err)
	}
	return &Socket{a, listener}, nil
}

// removeStale removes the socket file that a dead program left at path.
func removeStale(ctx context.Context, path string) {
	if info, err := os.Lstat(path); err != nil || info.Mode()&fs.ModeSocket == 0 {
		return
	}
	if c, err := new(net.Dialer).DialContext(ctx, "unix", path); err == nil {
		_ = c.Close()
	} else if refused(err) { // any other failure may come from a socket that is alive
		_ = os.Remove(path)
	}
}

// refused reports whether a dial failed because nothing listens.
func refused(err error) bool {
	const windowsRefused = syscall.Errno(10061) // WSAECONNREFUSED
	return errors.Is(err, syscall.ECONNREFUSED) || errors.Is(err, windowsRefused)
}

// Peer waits for the next peer, for as long as ctx lasts. Like any ZeroMQ
// socket, one that connects keeps trying until the other end is there.
func (s *Socket) Peer(ctx context.Context) (*Conn, error) {
	for {
		c, err := s.reach(ctx)
		if err != nil {
			return nil, err
		}
		stop := context.AfterFunc(ctx, func() { _ = c.Close() })
		conn, err := Handshake(c, s.address.Type)
		if stop() && err == nil {
			return conn, nil
		}
		_ = c.Close()
		switch {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case s.listener == nil || errors.Is(err, ErrMismatch):
			return nil, err
		}
		// Anything may knock at a listening port, and must not end the run.
	}
}

func (s *Socket) reach(ctx context.Context) (net.Conn, error) {
	if s.listener != nil {
		defer context.AfterFunc(ctx, s.Close)()
		c, err := s.listener.Accept()
		if err != nil && ctx.Err() != nil {
			err = ctx.Err()
		}
		return c, err
	}
	dialer := net.Dialer{Timeout: dialTimeout}
	for {
		c, err := dialer.DialContext(ctx, s.address.Network, s.address.Host)
		if _, badName := errors.AsType[*net.DNSError](err); err == nil || ctx.Err() == nil && (badName || errors.Is(err, fs.ErrPermission)) {
			return c, err
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(redialInterval):
		}
	}
}

// Close stops listening. Peers already found stay connected.
func (s *Socket) Close() {
	if s.listener != nil {
		_ = s.listener.Close()
	}
}
