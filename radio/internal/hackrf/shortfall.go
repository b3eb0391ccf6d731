package hackrf

import "github.com/lowcrest/lowcrest/internal/units"

// Shortfalls counts underruns or overruns: by the device's counter, or by the
// host's clock where there is none.
func (s *Stream) Shortfalls() int64 {
	switch counted := s.counted.Load(); {
	case s.behindUnread():
		return max(counted, 0)
	case counted >= 0:
		return max(counted, s.pump.skips.Load())
	}
	return s.pump.late.Load()
}

// behindUnread reports that the host first fell behind at samples which have not
// been read. A reader that has all it wants, and is slow to close, has lost nothing.
func (s *Stream) behindUnread() bool {
	return !s.config.Transmit && s.pump.late.Load() > 0 && s.ring.taken.Load() <= s.pump.firstLateAt.Load()
}

// count takes a reading of the device's counter.
func (s *Stream) count(shortfalls int64) {
	shortfalls -= s.excused.Load()
	if s.behindUnread() {
		shortfalls = max(s.counted.Load(), 0)
	}
	s.counted.Store(shortfalls)
}

// advice says who is behind the shortfalls, and what to change.
func (s *Stream) advice() string {
	rate := units.Rate(s.config.RateHz)
	switch hostIsSlow := s.pump.late.Load() > 0; {
	case hostIsSlow && s.config.Transmit:
		return "this computer cannot keep up with " + rate + ", so the radio runs dry (underruns): " +
			"close other programs, choose a narrower bandwidth or a cheaper PAPR reduction, or write a .cs8 file first and play that"
	case hostIsSlow:
		return "this computer cannot keep up with " + rate + ", so samples are lost (overruns): " +
			"close other programs, choose a lower rate, or record to a .cs8 file on a fast disk and work on that"
	}
	return "USB or this computer cannot keep up with " + rate + " (" + s.shortfallName() + "s): " +
		"give the radio a port of its own with no hub, close other programs, or choose a lower rate"
}

func (s *Stream) shortfallName() string {
	if s.config.Transmit {
		return "underrun"
	}
	return "overrun"
}

// reportShortfalls gives the advice, unless that has been given, and the total.
func (s *Stream) reportShortfalls() {
	s.advise()
	s.advising.Wait()
	count := s.Shortfalls()
	switch {
	case s.counted.Load() < 0:
		s.config.Warn(units.Count(count, s.shortfallName()) + " by this computer's clock; " +
			"the radio's own counter needs libhackrf and firmware 2022.09 or later")
	case count > 0:
		s.config.Warn("the radio counted " + units.Count(count, s.shortfallName()) + ": the signal has a gap at each")
	}
}

// advise gives the advice once, as soon as there is a shortfall.
func (s *Stream) advise() {
	// The host's estimate stands in only once the counter is known to be missing.
	if !s.advised && (s.counted.Load() > 0 || s.ended() && s.Shortfalls() > 0) {
		s.advised = true
		// A blocked standard error must not hold up the goroutine that stops the radio.
		s.advising.Go(func() { s.config.Warn(s.advice()) })
	}
}
