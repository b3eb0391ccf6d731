package modem

import "github.com/lowcrest/lowcrest/modem/internal/track"

// cleanSNR is enough for any MCS, so a block that fails above it was spoilt by distortion.
const cleanSNR = 100

// retry decodes the subframe last equalised again, allowing for clipping. That bends the
// reference symbols, which passes for the channel, and puts its error in short bursts.
func (f *follower) retry(q track.Quality, number int) bool {
	g, d := f.evm, f.demodulator
	if q.SNR < cleanSNR || g.mapper == nil {
		return false
	}
	f.demapper.evm(nil, number) // for the nearest points' labels
	g.mapper.fillData(g.sent, f.demapper.labels)
	g.refit(d.Channel, d.Cells)
	f.demapper.equalise(d.Cells, d.Channel, float32(q.Noise))
	f.demapper.doubt()
	return f.demapper.decodeBlock(f.block, number)
}
