// Package zmtp speaks as much of ZeroMQ's wire protocol (ZMTP 3.0, with no
// security) as a stream of samples needs: PUSH, PULL, PUB and SUB.
//
// A frame's body is read as a stream, so nothing is allocated for a message
// and no peer decides how much memory is used.
package zmtp

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"time"
)

// MaxMessageBytes bounds a frame that is received.
const MaxMessageBytes = 64 << 20

const (
	maxCommandBytes  = 4096
	handshakeTimeout = 3 * time.Second

	flagMore    = 1
	flagLong    = 2
	flagCommand = 4

	ready      = "\x05READY"
	socketType = "Socket-Type"
)

// ErrMismatch means that the peer is a ZeroMQ socket of a type or a security that does not suit.
var ErrMismatch = errors.New("the sockets do not match")

var errNotZeroMQ = errors.New("the program there does not speak ZeroMQ 3 or later (GNU Radio's TCP blocks do not; use its ZMQ ones)")

// Conn is a connection whose handshake is done. One goroutine may send while another receives.
type Conn struct {
	net.Conn
	Type Type

	in      *bufio.Reader
	left    int64 // of the frame being read
	header  [9]byte
	parts   [2][]byte
	vectors net.Buffers
}

// Handshake greets the peer on c as a socket of type own. With no type it
// becomes the receiver that the peer needs.
func Handshake(c net.Conn, own Type) (*Conn, error) {
	conn := &Conn{Conn: c, Type: own, in: bufio.NewReader(c)}
	if err := c.SetDeadline(time.Now().Add(handshakeTimeout)); err != nil {
		return nil, err
	}
	if err := conn.greet(); err != nil {
		return nil, err
	}
	if own != "" {
		if err := conn.announce(); err != nil {
			return nil, err
		}
	}
	peer, err := conn.peerType()
	if err != nil {
		return nil, err
	}
	if own == "" && (peer == Push || peer == Pub) {
		conn.Type = partner[peer]
		if err := conn.announce(); err != nil {
			return nil, err
		}
	}
	switch {
	case partner[peer] == "":
		return nil, fmt.Errorf("%w: the other end is %.20q; use its PUSH, PULL, PUB or SUB block", ErrMismatch, peer)
	case partner[peer] != conn.Type:
		return nil, fmt.Errorf("%w: the other end is %s, which needs %s+ at this end", ErrMismatch, peer, strings.ToLower(string(partner[peer])))
	}
	return conn, c.SetDeadline(time.Time{})
}

func (c *Conn) greet() error {
	const signature, mechanism = 10, 12
	greeting := [64]byte{0: 0xff, 9: 0x7f, 10: 3}
	copy(greeting[mechanism:], "NULL")
	if _, err := c.Write(greeting[:]); err != nil {
		return errNotZeroMQ
	}
	var peer [64]byte
	if _, err := io.ReadFull(c.in, peer[:signature+1]); err != nil || peer[0] != 0xff || peer[signature-1] != 0x7f || peer[signature] < 3 {
		return errNotZeroMQ
	}
	if _, err := io.ReadFull(c.in, peer[signature+1:]); err != nil {
		return errNotZeroMQ
	}
	if security := bytes.TrimRight(peer[mechanism:32], "\x00"); string(security) != "NULL" {
		return fmt.Errorf("%w: the other end wants %q security, and this end has none", ErrMismatch, security)
	}
	return nil
}

func (c *Conn) announce() error {
	body := append([]byte(ready), byte(len(socketType)))
	body = binary.BigEndian.AppendUint32(append(body, socketType...), uint32(len(c.Type)))
	return c.sendFrame(flagCommand, append(body, c.Type...))
}

func (c *Conn) peerType() (Type, error) {
	flags, size, err := c.readHeader()
	if err != nil {
		// A peer that refuses this end's type may hang up before it has given its own.
		return "", fmt.Errorf("%w: the other end hung up; PUSH goes with PULL, and PUB with SUB", ErrMismatch)
	}
	if flags&flagCommand == 0 || size > maxCommandBytes {
		return "", errNotZeroMQ
	}
	body := make([]byte, size)
	if _, err := io.ReadFull(c.in, body); err != nil {
		return "", errNotZeroMQ
	}
	properties, ok := bytes.CutPrefix(body, []byte(ready))
	for ok && len(properties) > 0 && len(properties) >= 5+int(properties[0]) {
		name, rest := properties[1:1+int(properties[0])], properties[1+int(properties[0]):]
		length, rest := binary.BigEndian.Uint32(rest), rest[4:]
		if uint64(length) > uint64(len(rest)) {
			break
		}
		if strings.EqualFold(string(name), socketType) {
			return Type(rest[:length]), nil
		}
		properties = rest[length:]
	}
	return "", errNotZeroMQ
}

// Send sends one message, after topic as a frame of its own if that is not empty.
func (c *Conn) Send(topic, message []byte) error {
	if len(topic) > 0 {
		if err := c.sendFrame(flagMore, topic); err != nil {
			return err
		}
	}
	return c.sendFrame(0, message)
}

func (c *Conn) sendFrame(flags byte, body []byte) error {
	header := append(c.header[:0], flags, byte(len(body)))
	if len(body) > 255 {
		header = binary.BigEndian.AppendUint64(append(c.header[:0], flags|flagLong), uint64(len(body)))
	}
	c.vectors = append(c.parts[:0], header, body)
	_, err := c.vectors.WriteTo(c.Conn)
	return err
}

func (c *Conn) readHeader() (flags byte, size uint64, err error) {
	if flags, err = c.in.ReadByte(); err != nil {
		return 0, 0, err
	}
	width := 1
	if flags&flagLong != 0 {
		width = 8
	}
	field, err := c.in.Peek(width)
	for _, b := range field {
		size = size<<8 | uint64(b)
	}
	_, _ = c.in.Discard(len(field))
	return flags, size, err
}

// Next begins the next message, whose last frame Read then gives, and returns that
// frame's size. It passes over commands, topics and what is left of the message before.
func (c *Conn) Next() (size int64, err error) {
	for {
		if _, err := c.in.Discard(int(c.left)); err != nil {
			return 0, err
		}
		c.left = 0
		flags, size, err := c.readHeader()
		if err != nil {
			return 0, err
		}
		if size > MaxMessageBytes {
			return 0, fmt.Errorf("a message of %d bytes is over the limit of %d MiB: send smaller ones", size, MaxMessageBytes>>20)
		}
		if c.left = int64(size); flags&(flagMore|flagCommand) == 0 {
			return c.left, nil
		}
	}
}

// Peek returns up to n bytes of the message without consuming them.
func (c *Conn) Peek(n int) []byte {
	start, _ := c.in.Peek(int(min(int64(n), c.left)))
	return start
}

// Left is the number of bytes of the message that Read has yet to give.
func (c *Conn) Left() int64 { return c.left }

// Read reads from the message that Next began, and gives io.EOF at its end.
func (c *Conn) Read(p []byte) (int, error) {
	if c.left == 0 {
		return 0, io.EOF
	}
	n, err := c.in.Read(p[:min(int64(len(p)), c.left)])
	c.left -= int64(n)
	return n, err
}

// Subscribe asks a publisher for the messages whose topic begins with prefix.
func (c *Conn) Subscribe(prefix string) error { return c.sendFrame(0, append([]byte{1}, prefix...)) }

// AwaitSubscription waits until a subscriber asks for messages with this topic.
func (c *Conn) AwaitSubscription(topic []byte) error {
	for {
		size, err := c.Next()
		if err != nil {
			return err
		}
		if request := c.Peek(1 + maxTopic); size > 0 && int64(len(request)) == size && request[0] == 1 && bytes.HasPrefix(topic, request[1:]) {
			return nil
		}
	}
}

// Finish tells the peer that nothing follows, and gives it until the deadline
// to take what was sent: ZeroMQ drops the unread part of a connection that closes.
func (c *Conn) Finish(deadline time.Time) {
	if half, ok := c.Conn.(interface{ CloseWrite() error }); ok && half.CloseWrite() == nil && c.SetReadDeadline(deadline) == nil {
		_, _ = io.Copy(io.Discard, c.Conn)
	}
}
