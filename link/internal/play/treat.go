package play

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/lowcrest/lowcrest/link/internal/treat"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/radio"
	"github.com/lowcrest/lowcrest/radio/playback"
)

// ErrFitted refuses to treat a signal that has been fitted to an amplifier.
var ErrFitted = errors.New("this recording is already predistorted for an amplifier, which another treatment would undo: treat the one that it was made from")

// A fit adds a note to a recording's description, by which it and its reach from 0 Hz are known again.
const fittedNote = "predistorted by lowcrest play for %s, within %.0f Hz"

var fittedPattern = regexp.MustCompile(`predistorted by lowcrest play for .*, within (\d{1,13}) Hz`)

// CheckTreatment refuses a treatment that does not suit the source, whose own settings name the method that made it.
// It completes WidthHz.
func (r *Request) CheckTreatment(in radio.Info, made modem.Peak) error {
	note := fittedPattern.FindStringSubmatch(in.Description)
	if note != nil && !r.Force { // no filter may cut the predistortion
		reachHz, _ := strconv.ParseFloat(note[1], 64)
		r.WidthHz = max(r.WidthHz, 2*(reachHz-math.Abs(r.FromHz)))
	}
	switch fitted := made == modem.PeakFit || note != nil; {
	case !r.Treatment.On():
	case in.RateHz == 0:
		return ErrNoRate
	case fitted && !r.Force:
		return ErrFitted
	case made.OnStream() == modem.PeakClip && r.Warn != nil:
		r.Warn("this recording has been clipped once already, and the EVM of this treatment adds to that")
	}
	if r.WidthHz == 0 {
		r.WidthHz = 2 * treat.ReachHz(r.Treatment.Occupied)
	}
	return nil
}

// fitNeed widens what a radio must carry to the band of a fit.
func (r *Request) fitNeed(need radio.Need) radio.Need {
	d := r.to.Driver
	if tuning, err := d.Plan(need); err == nil && r.Treatment.Peak == modem.PeakFit {
		reachHz := min(treat.RadioShare*tuning.RateHz, cmp.Or(r.Treatment.FitBandHz, math.Inf(1)))
		if passedHz := math.Floor(d.PassHz(need.FilterHz) / 2); passedHz < reachHz {
			reachHz, r.Treatment.FitBandHz = passedHz, passedHz
		}
		need.RateHz, need.WidthHz = tuning.RateHz, max(need.WidthHz, 2*(reachHz-math.Abs(r.ToHz)))
	}
	return need
}

// treat puts the treatment behind the player, so that no filter follows it.
func (r *Run) treat(out *radio.Info, dest radio.Options) error {
	q := r.request
	to, err := radio.Describe(q.Dest, *out, dest)
	if err != nil {
		return err
	}
	request := treat.Request{
		Options: q.Treatment, CarrierHz: q.ToHz, LevelDBFS: q.LevelDBFS, Warn: q.Warn, Paced: to.Paced,
		// A cs8 file must equal what a radio would have sent.
		RealTime: q.RealTime, ForRadio: to.Driver != nil || to.Format == radio.CS8,
		Bits: to.Bits(),
	}
	if q.Reopen != nil {
		request.Reopen = q.onePass
	}
	if r.Treated, err = treat.New(r.ctx, r.Player, request); err != nil {
		return err
	}
	if amplifier := q.Treatment.Amplifier; amplifier != nil {
		out.Description = strings.TrimPrefix(out.Description+"; "+fmt.Sprintf(fittedNote, amplifier, r.Treated.ReachHz), "; ")
	}
	switch missed := q.Treatment.Missed(r.Treated.Expected); {
	case to.Driver == nil || q.Force:
	case r.Treated.SaturatedShare > playback.MostSaturatedShare:
		return &playback.SaturationError{Share: r.Treated.SaturatedShare}
	case missed != nil && q.Treatment.Amplifier != nil:
		return fmt.Errorf("%w for a radio: %w: back off further, or force it if it stays in a cable", treat.ErrSignal, missed)
	}
	return nil
}

// onePass plays the source again from its start, without repeats.
func (r Request) onePass() (radio.Source, error) {
	src, err := r.Reopen()
	if err != nil {
		return nil, err
	}
	r.Repeat, r.Gap = false, 0
	player, err := playback.New(src, r.Options)
	if err != nil {
		return nil, errors.Join(err, src.Close())
	}
	return pass{player, src}, nil
}

// pass is a player that closes its source.
type pass struct {
	*playback.Player
	source radio.Source
}

func (p pass) Close() error { return p.source.Close() }
