package testenv

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// Terminal is a pseudo-terminal. A program uses TTY, and the test is the user at the other end.
type Terminal struct {
	t         *testing.T
	User, TTY *os.File
	screen    string
}

// NewTerminal opens one until the test ends.
func NewTerminal(t *testing.T) *Terminal {
	t.Helper()
	fd, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		Missing(t, "pseudo-terminals")
	}
	user := os.NewFile(uintptr(fd), "terminal")
	t.Cleanup(func() { user.Close() })
	number, err := unix.IoctlGetInt(fd, unix.TIOCGPTN)
	if err == nil {
		err = unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0)
	}
	if err != nil {
		t.Fatal(err)
	}
	tty, err := os.OpenFile(fmt.Sprintf("/dev/pts/%d", number), os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { tty.Close() })
	return &Terminal{t: t, User: user, TTY: tty}
}

// ReadUntil returns what appears on the screen before the next marker.
func (term *Terminal) ReadUntil(marker string) string {
	term.t.Helper()
	if err := term.User.SetReadDeadline(time.Now().Add(time.Minute)); err != nil {
		term.t.Fatal(err)
	}
	for !strings.Contains(term.screen, marker) {
		var buffer [4096]byte
		n, err := term.User.Read(buffer[:])
		if err != nil {
			term.t.Fatalf("waiting for %q: %v; the screen has %q", marker, err, term.screen)
		}
		term.screen += string(buffer[:n])
	}
	before, after, _ := strings.Cut(term.screen, marker)
	term.screen = after
	return before
}
