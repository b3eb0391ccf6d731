package modem

import "github.com/lowcrest/lowcrest/modem/internal/track"

// distortionLimitedSNR, 20 dB, is enough for any MCS, so a block that fails above it was spoilt by distortion.
const distortionLimitedSNR = 100

// retryDecisionDirected decodes the subframe last equalised again, allowing for clipping.
// Clipping biases the channel estimate, so the equaliser is fitted again to the hard
// decisions. It also puts its error in short bursts, so the LLRs there are weakened.
func (s *synchroniser) retryDecisionDirected(q track.Quality, number int) bool {
	e, d := s.evm, s.demodulator
	if q.SNR < distortionLimitedSNR || e.mapper == nil {
		return false
	}
	s.demapper.evm(nil, number) // for its hard decisions, which it leaves in labels
	e.mapper.fillData(e.sent, s.demapper.labels)
	e.refineChannel(d.Channel, d.Elements)
	s.demapper.equalise(d.Elements, d.Channel, float32(q.NoiseVariance))
	s.demapper.weakenBursts()
	return s.demapper.decodeBlock(s.block, number)
}
