package frame

// EVMLimitPercent is the most error that TS 36.101 §6.5.2.1 allows. BPSK gets QPSK's.
func (m Modulation) EVMLimitPercent() float64 {
	switch m {
	case QAM64:
		return 8
	case QAM16:
		return 12.5
	default:
		return 17.5
	}
}
