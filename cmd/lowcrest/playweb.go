package main

import (
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/live"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/radio"
)

// watchInput puts the status line's meter on a stream. If that is only being recorded, the view goes there too,
// since the gain of its radio is then what a user sets.
func (x *playFlags) watchInput(name string, source radio.Source, status *cli.Progress) (_ radio.Source, input *live.Meter, recording bool, err error) {
	if radio.Rereadable(name) {
		return source, nil, false, nil
	}
	input = inputMeter(status)
	o := x.options
	recording = x.web.View != nil && source.Info().RateHz > 0 && !isRadio(x.dest.name) && !o.Repeat && o.Treatment.Peak == modem.PeakNone
	if recording {
		if err := x.web.watchSource(streamOf(source.Info())); err != nil {
			return nil, nil, false, err
		}
		source = x.web.Source(source)
	}
	return input.Source(source), input, recording, nil
}

// watchOutput puts the view on what p writes, through the amplifier that it is fitted to.
func (x *playFlags) watchOutput(s *cli.Session, p *link.Playback) error {
	stream := streamOf(p.Info)
	if model := x.options.Treatment.Amplifier; model != nil && p.Expected != nil {
		if stream.Options.Amplifier = model; model.Measured == nil {
			stream.Options.OBODB = &p.Expected.OBODB
		}
	}
	p.Tap = x.web.Sink
	return x.web.watchDest(s, stream, x.dest.endpoint)
}
