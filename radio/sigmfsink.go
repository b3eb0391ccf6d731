package radio

import (
	"context"
	"crypto/sha512"
	"encoding/hex"
	"fmt"
	"hash"
	"io"
	"math"
	"time"

	"github.com/lowcrest/lowcrest/internal/outfile"
	"github.com/lowcrest/lowcrest/radio/internal/sigmf"
)

// HashedBytes is the largest SigMF recording that gets a SHA-512 unasked.
// Hashing is several times slower than making the signal.
const HashedBytes = 32 << 20

// hasher hashes what passes through it, until its budget runs out.
type hasher struct {
	out    io.Writer
	hash   hash.Hash
	budget int64
}

func newHasher(out io.Writer, expectedBytes int64, always bool) *hasher {
	h := &hasher{out: out, hash: sha512.New(), budget: HashedBytes}
	if always {
		h.budget = math.MaxInt64
	} else if expectedBytes > HashedBytes {
		h.budget = -1
	}
	return h
}

func (h *hasher) Write(p []byte) (int, error) {
	n, err := h.out.Write(p)
	if h.budget -= int64(n); h.budget >= 0 {
		h.hash.Write(p[:n])
	}
	return n, err
}

func (h *hasher) sum() string {
	if h.budget < 0 {
		return ""
	}
	return hex.EncodeToString(h.hash.Sum(nil))
}

// metadata returns the metadata file of a recording.
func metadata(info Info, format Format, sum string, interrupted bool) ([]byte, error) {
	capture := sigmf.Capture{FrequencyHz: info.FrequencyHz}
	if !info.Time.IsZero() {
		capture.Datetime = info.Time.UTC().Format(time.RFC3339Nano)
	}
	text, err := sigmf.Meta{
		Global: sigmf.Global{
			Datatype: format.layout().Datatype(), RateHz: info.RateHz, Description: info.Description,
			SHA512: sum, Settings: info.Settings, Interrupted: interrupted,
		},
		Captures: []sigmf.Capture{capture},
	}.Marshal()
	if err != nil {
		return nil, fmt.Errorf("the signal's settings are not valid JSON: %w", err)
	}
	return text, nil
}

func createSigMF(ctx context.Context, e Endpoint, info Info, o Options) (Sink, error) {
	if _, err := metadata(info, e.Format, "", false); err != nil {
		return nil, err
	}
	data, err := outfile.Create(ctx, e.Files[0])
	if err != nil {
		return nil, err
	}
	meta, err := outfile.Create(ctx, e.Files[1])
	if err != nil {
		data.Abort()
		return nil, err
	}
	s := newFileSink(data, e.Format)
	hashed := newHasher(data, e.Bytes(info.Samples), o.Hash)
	s.out, s.companions = hashed, []*outfile.File{meta}
	s.finish = func() error {
		text, err := metadata(info, e.Format, hashed.sum(), ctx.Err() != nil)
		if err == nil {
			_, err = meta.Write(text)
		}
		return err
	}
	return s, nil
}
