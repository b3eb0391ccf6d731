package symbol

// OFDM puts each point on a tone of its own.
func OFDM(Spec) Waveform { return ofdm{} }

type ofdm struct{}

func (ofdm) precode(tones, points []complex64) { copy(tones, points) }
func (ofdm) recover(points, tones []complex64) { copy(points, tones) }
func (ofdm) traits() traits                    { return traits{} }
