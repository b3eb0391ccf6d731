package radio

import (
	"context"
	"encoding/json"
	"os"

	"github.com/lowcrest/lowcrest/radio/internal/sigmf"
)

func openSigMF(ctx context.Context, e Endpoint, o Options) (Source, error) {
	text, err := os.ReadFile(e.Files[1])
	if err != nil {
		return nil, cannotRead(e.Files[1], err)
	}
	var meta sigmf.Meta
	if err := json.Unmarshal(text, &meta); err != nil {
		return nil, cannotRead(e.Files[1], err)
	}
	format, err := ParseFormat(meta.Global.Datatype)
	if err != nil {
		return nil, cannotRead(e.Files[1], err)
	}
	info := o.info(format)
	info.Settings, info.Description = meta.Global.Settings, meta.Global.Description
	info.learn(FromMetadata, meta.Global.RateHz, 0)
	if len(meta.Captures) > 0 {
		info.learn(FromMetadata, 0, meta.Captures[0].FrequencyHz)
	}
	in, err := openInput(ctx, e.Files[0])
	if err != nil {
		return nil, err
	}
	return in.source(e.Files[0], in, in.size, info, o)
}
