package live

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
)

// Address is where a view is served.
type Address struct {
	host string // as it was given; empty for loopback
	port string
}

// ParseAddress reads [HOST]:PORT, or a bare PORT. With no host it is the loopback interface, and * is every interface.
func ParseAddress(text string) (*Address, error) {
	text = strings.TrimSuffix(strings.TrimPrefix(text, "http://"), "/")
	if !strings.Contains(text, ":") {
		text = ":" + text
	}
	host, port, err := net.SplitHostPort(text)
	if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil {
		return nil, errors.New("give :PORT or HOST:PORT, such as :8080, with a port up to 65535; 0 takes a free one")
	}
	return &Address{host, port}, nil
}

func (a Address) listen() (net.Listener, error) {
	host := cmp.Or(a.host, "127.0.0.1")
	if host == "*" {
		host = ""
	}
	address := net.JoinHostPort(host, a.port)
	listener, err := net.Listen("tcp", address)
	if op, ok := errors.AsType[*net.OpError](err); ok {
		err = op.Err
	}
	if err != nil {
		return nil, fmt.Errorf("cannot serve the live view at %s: %w; give --web a free port, or :0 for any, on an address of this computer", address, err)
	}
	return listener, nil
}

// isOwn reports whether a request's Host names this computer's loopback interface. Any other name
// may be a foreign page's, which its owner has pointed here to read the view (DNS rebinding).
func (a Address) isOwn(header string) bool {
	host, _, err := net.SplitHostPort(header)
	if err != nil {
		host = strings.TrimSuffix(strings.TrimPrefix(header, "["), "]")
	}
	if ip, err := netip.ParseAddr(host); err == nil {
		return ip.Unmap().IsLoopback()
	}
	return strings.EqualFold(host, "localhost") || host != "" && strings.EqualFold(host, a.host)
}
