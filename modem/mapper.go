package modem

import (
	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/modem/internal/symbol"
)

// mapper turns transport blocks into resource elements. Each goroutine needs its own.
type mapper struct {
	plan    *plan
	encoder *frame.Encoder
	spans   []*symbol.Codec
	labels  []byte
	frames  []complex64 // a super frame's rows, which may lie either side of a reference symbol
}

func (p *plan) newMapper() *mapper {
	return &mapper{
		plan: p, encoder: must(frame.NewEncoder(p.coding(), p.points)), spans: p.spans(),
		labels: make([]byte, p.points), frames: make([]complex64, p.spec.Frames*p.bins),
	}
}

// fill sets all the resource elements of a subframe, whose number is below grid.Period.
func (m *mapper) fill(elements []complex64, block []byte, subframe int) {
	p := m.plan
	m.encoder.Encode(m.labels, block, subframe)
	m.fillData(elements, m.labels)
	for slot := range p.grid.Slots {
		copy(p.row(elements, slot*len(p.grid.Prefixes)+p.grid.ReferenceSymbol), p.reference(subframe*p.grid.Slots+slot))
	}
}

// fillData sets a subframe's resource elements but for the reference symbols (in LTE, the DMRS).
func (m *mapper) fillData(elements []complex64, labels []byte) {
	p := m.plan
	rows := p.dataRows
	for _, span := range m.spans {
		if span.Frames() == 1 {
			span.Modulate(p.row(elements, rows[0]), labels)
		} else {
			span.Modulate(m.frames, labels)
			for i, row := range rows[:span.Frames()] {
				copy(p.row(elements, row), p.row(m.frames, i))
			}
		}
		labels, rows = labels[span.Points():], rows[span.Frames():]
	}
}
