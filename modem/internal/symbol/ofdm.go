package symbol

// OFDM puts each point on a subcarrier of its own.
func OFDM(Spec) Waveform { return ofdm{} }

type ofdm struct{}

func (ofdm) precode(subcarriers, points []complex64) { copy(subcarriers, points) }
func (ofdm) recover(points, subcarriers []complex64) { copy(points, subcarriers) }
func (ofdm) traits() traits                          { return traits{} }
