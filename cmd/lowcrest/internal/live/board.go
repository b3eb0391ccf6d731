package live

import (
	"encoding/json"
	"math"
	"slices"
	"sync"

	"github.com/lowcrest/lowcrest/internal/jsonnull"
	"github.com/lowcrest/lowcrest/link"
)

const (
	snapshotVersion = 1
	// The ticks that a new page is sent: a minute of figures, and what its waterfall holds.
	keptTicks = 600
	keptRows  = 200
)

// The states of a run.
const (
	starting = "starting"
	running  = "running"
	ended    = "ended"
)

// status is what a snapshot has beside the keys of check.
type status struct {
	Version int     `json:"version"`
	Title   string  `json:"title"`
	State   string  `json:"state"`
	Error   string  `json:"error,omitempty"`
	Seconds float64 `json:"seconds"`

	// Of the last second.
	LevelDBFS        float64 `json:"level_dbfs"`
	PeakDBFS         float64 `json:"peak_dbfs"`
	SaturatedPercent float64 `json:"saturated_percent"`
	SNRDB            float64 `json:"snr_db"`
	LossPercent      float64 `json:"block_loss_percent"`

	// Of the whole run.
	Blocks    int64   `json:"total_blocks_ok"`
	BlocksBad int64   `json:"total_blocks_bad"`
	Underruns float64 `json:"underruns"`
	Overruns  float64 `json:"overruns"`

	Notices []notice `json:"notices"`
}

// A tick is a tenth of a second of the history.
type tick struct {
	AtMS int64
	// Figures are the level, the SNR, the EVM, the loss and the new shortfalls.
	Figures curve
	Row     curve `json:",omitempty"`
}

// layout is what a page needs to draw the ticks.
type layout struct {
	Run               int64 // tells this run from the next one at the same address
	Sending, Decoding bool
	ReachHz, StepHz   float64
}

// A board holds what is shown. Clients hold its lock only to copy from it, and the stream never takes it.
type board struct {
	mu       sync.Mutex
	layout   layout
	status   status
	ticks    []tick
	ticked   int
	analysis *analysis
	changed  chan struct{} // closed and replaced at each tick
}

func newBoard(title string, run int64) *board {
	nan := math.NaN()
	return &board{
		layout: layout{Run: run}, analysis: newAnalysis(link.Look{}, false), changed: make(chan struct{}),
		status: status{
			Version: snapshotVersion, Title: title, State: starting, Notices: []notice{},
			LevelDBFS: nan, PeakDBFS: nan, SaturatedPercent: nan, SNRDB: nan, LossPercent: nan, Underruns: nan, Overruns: nan,
		},
	}
}

// change runs f on the board, and wakes the pages.
func (b *board) change(f func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	f()
	close(b.changed)
	b.changed = make(chan struct{})
}

func (b *board) addTick(t tick) {
	if b.ticks, b.ticked = append(b.ticks, t), b.ticked+1; len(b.ticks) > keptTicks {
		b.ticks = slices.Delete(b.ticks, 0, 1)
	}
	if old := len(b.ticks) - 1 - keptRows; old >= 0 {
		b.ticks[old].Row = nil
	}
}

// A cursor is how much of a board a page has.
type cursor struct {
	ticked   int
	analysis *analysis
	ended    bool
}

// since gives what is new after c, and moves c there. The channel is closed when there is more.
func (b *board) since(c *cursor) ([]byte, <-chan struct{}, error) {
	b.mu.Lock()
	update := struct {
		layout
		Status   json.RawMessage
		Ticks    []tick
		Analysis json.RawMessage `json:",omitempty"`
	}{layout: b.layout, Ticks: slices.Clone(b.ticks[max(len(b.ticks)-(b.ticked-c.ticked), 0):])}
	now, a, changed := b.status, b.analysis, b.changed
	if a != c.analysis {
		update.Analysis = a.page
	}
	*c = cursor{b.ticked, a, now.State == ended}
	b.mu.Unlock()

	var err error
	if update.Status, err = jsonnull.Marshal(now); err != nil {
		return nil, nil, err
	}
	text, err := json.Marshal(update)
	return text, changed, err
}

// noReport has the keys that check always gives.
const noReport = `{"verdict":"incomplete","pass":false,"papr_db":null,"aclr_db":null,"mask_margin_db":null,"evm_percent":null,"tests":[]}`

func (b *board) snapshot() ([]byte, error) {
	b.mu.Lock()
	now, report := b.status, b.analysis.report
	b.mu.Unlock()
	figures := []byte(noReport)
	own, err := jsonnull.Marshal(now)
	if err == nil && report != nil {
		figures, err = report.MarshalJSON()
	}
	if err != nil {
		return nil, err
	}
	return slices.Concat(own[:len(own)-1], []byte(","), figures[1:]), nil
}
