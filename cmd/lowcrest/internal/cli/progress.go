package cli

import (
	"fmt"
	"strings"
	"time"

	"github.com/lowcrest/lowcrest/internal/units"
)

// statusInterval is the time between two status lines, and before the first.
const statusInterval = 200 * time.Millisecond

// Progress is a status line with the time remaining. It shows on a terminal
// only, and any other message clears it.
type Progress struct {
	session      *Session
	width        int // 0 where there is no status line
	start, shown time.Time
}

// Progress starts the clock of a status line.
func (s *Session) Progress() *Progress {
	p := &Progress{session: s, start: time.Now()}
	p.shown = p.start
	if !s.quiet && !s.jsonOnStderr() {
		p.width = TerminalWidth(s.Stderr)
	}
	return p
}

// Shown reports whether there is a status line at all.
func (p *Progress) Shown() bool { return p.width > 0 }

// Update shows that done of total units of work are finished; a total of 0 or
// less is not known. It calls describe, which may be nil, only when a line is
// due, so it is cheap enough for every block. Any goroutine may call it.
func (p *Progress) Update(done, total int64, describe func() string) {
	if p.width == 0 {
		return
	}
	s := p.session
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	if now.Sub(p.shown) < statusInterval {
		return
	}
	detail := ""
	if describe != nil {
		detail = describe()
	}
	line := shortened(Printable(statusLine(done, total, now.Sub(p.start), detail)), p.width-1)
	fmt.Fprintf(s.Stderr, "\r%-*s", s.statusWidth, string(line))
	p.shown, s.statusWidth = now, len(line)
}

// shortened drops whole fields if it can, since half a number misleads. A line that wraps cannot be overwritten.
func shortened(text string, width int) []rune {
	line := []rune(text)
	for end := width; end > 0 && len(line) > width; end-- {
		if line[end] == ',' || line[end] == ';' {
			return line[:end]
		}
	}
	return line[:min(len(line), width)]
}

func statusLine(done, total int64, elapsed time.Duration, detail string) string {
	state := units.Duration(elapsed.Round(time.Second)) + " so far"
	if total > 0 && done > 0 {
		share := min(1, float64(done)/float64(total))
		const longest = 1000 * time.Hour
		left := time.Duration(min(float64(elapsed)*(1/share-1), float64(longest)))
		state = fmt.Sprintf("%d %%, %s left", int(100*share), units.Duration(left.Round(time.Second)))
	}
	return strings.TrimSpace(state + "  " + detail)
}

// clearStatus blanks the status line with spaces, which every terminal understands.
func (s *Session) clearStatus() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.statusWidth > 0 {
		fmt.Fprintf(s.Stderr, "\r%*s\r", s.statusWidth, "")
		s.statusWidth = 0
	}
}
