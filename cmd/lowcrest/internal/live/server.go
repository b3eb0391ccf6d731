package live

import (
	"embed"
	"fmt"
	"io"
	"io/fs"
	"log"
	"net"
	"net/http"
	"strconv"
	"sync"
	"sync/atomic"
	"time"
)

//go:embed page
var page embed.FS

// What clients may take.
const (
	mostPages       = 8
	mostConnections = 64 // a browser opens several to load a page
	mostHeaderBytes = 32 << 10
	// clientTimeout drops a client that takes so long to ask, or to accept one update.
	clientTimeout = 5 * time.Second
	// farewell is the most that a run's end waits for the pages to hear of it.
	farewell = 500 * time.Millisecond
)

const policy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

// server shows a board, and can do nothing else.
type server struct {
	address Address
	bound   *net.TCPAddr
	board   *board
	http    *http.Server

	pages, connections atomic.Int32
	viewed             chan struct{} // closed once anyone has looked
	noteViewed         func()
}

func serve(address Address, b *board) (*server, error) {
	files, err := fs.Sub(page, "page")
	if err != nil {
		return nil, err
	}
	listener, err := address.listen()
	if err != nil {
		return nil, err
	}
	s := &server{address: address, bound: listener.Addr().(*net.TCPAddr), board: b, viewed: make(chan struct{})}
	s.noteViewed = sync.OnceFunc(func() { close(s.viewed) })
	routes := http.NewServeMux()
	routes.Handle("/", http.FileServerFS(files))
	routes.HandleFunc("/snapshot.json", s.snapshot)
	routes.HandleFunc("/updates", s.updates)
	s.http = &http.Server{
		Handler: s.guard(routes), ConnState: s.count, MaxHeaderBytes: mostHeaderBytes,
		ReadTimeout: clientTimeout, WriteTimeout: clientTimeout, IdleTimeout: clientTimeout,
		ErrorLog: log.New(io.Discard, "", 0), // a client's faults are no part of the run's output
	}
	go func() { _ = s.http.Serve(listener) }() // it ends with close
	return s, nil
}

func (s *server) url() string {
	host := s.bound.IP.String()
	if s.bound.IP.IsUnspecified() {
		host = "localhost"
	}
	return "http://" + net.JoinHostPort(host, strconv.Itoa(s.bound.Port)) + "/"
}

func (s *server) count(conn net.Conn, state http.ConnState) {
	if state == http.StateClosed {
		s.connections.Add(-1)
	} else if state == http.StateNew && s.connections.Add(1) > mostConnections {
		_ = conn.Close() // the server then finds it closed, and says so here
	}
}

func (s *server) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", policy)
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Cache-Control", "no-store")
		switch {
		case s.bound.IP.IsLoopback() && !s.address.isOwn(r.Host):
			http.Error(w, "this view is for its own computer: open "+s.url()+", or give --web a host", http.StatusForbidden)
		case r.Header.Get("Sec-Fetch-Site") == "cross-site" && r.URL.Path != "/": // another site's page could use up the places
			http.Error(w, "another site may link to this view, but not read it", http.StatusForbidden)
		case r.Method != http.MethodGet && r.Method != http.MethodHead:
			h.Set("Allow", "GET, HEAD")
			http.Error(w, "this view is read-only", http.StatusMethodNotAllowed)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

func (s *server) snapshot(w http.ResponseWriter, _ *http.Request) {
	text, err := s.board.snapshot()
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", strconv.Itoa(len(text)+1))
	fmt.Fprintf(w, "%s\n", text)
	_ = http.NewResponseController(w).Flush() // first, since a short run that waits for this would end before its answer
	s.noteViewed()
}

// updates sends a page what is new on the board, as server-sent events. Nothing is queued: a slow page skips what it has missed.
func (s *server) updates(w http.ResponseWriter, r *http.Request) {
	defer s.pages.Add(-1)
	if s.pages.Add(1) > mostPages {
		http.Error(w, fmt.Sprintf("%d pages are open already: close one", mostPages), http.StatusServiceUnavailable)
		return
	}
	s.noteViewed()
	w.Header().Set("Content-Type", "text/event-stream")
	control := http.NewResponseController(w)
	for seen := (cursor{}); r.Method == http.MethodGet; {
		text, changed, err := s.board.since(&seen)
		if err != nil || control.SetWriteDeadline(time.Now().Add(clientTimeout)) != nil {
			return
		}
		if fmt.Fprintf(w, "data: %s\n\n", text); control.Flush() != nil || seen.ended {
			return
		}
		select {
		case <-changed:
		case <-r.Context().Done():
			return
		}
	}
}

// close comes after the board has ended. It waits only for the pages, since a browser keeps spare connections open.
func (s *server) close() {
	for start := time.Now(); s.pages.Load() > 0 && time.Since(start) < farewell; {
		time.Sleep(time.Millisecond)
	}
	_ = s.http.Close() // nothing is left to deliver
}
