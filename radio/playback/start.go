package playback

import (
	"errors"

	"github.com/lowcrest/lowcrest/radio"
)

// reopenAtStart gives the source again from Start on, which is what one pass plays. Reopen must not be nil.
func (o Options) reopenAtStart() (radio.Source, error) {
	whole, err := o.Reopen()
	if err != nil {
		return nil, err
	}
	rest, err := radio.Skip(whole, o.Start)
	if err != nil {
		return nil, errors.Join(err, whole.Close())
	}
	return rest, nil
}
