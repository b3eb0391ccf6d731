package sigmf

import (
	"archive/tar"
	"bytes"
	"cmp"
	"path/filepath"
	"strings"
	"time"
)

const tarBlock = 512

// Wrap returns what goes before and after size bytes of samples to make the
// archive called name. The head's length does not depend on size, so it can be
// written again once the size is known.
func Wrap(name string, size int64, meta []byte, modified time.Time) (head, tail []byte, err error) {
	// Twice this, with the other records, fits one block of PAX header.
	const longestName = 150
	base := strings.TrimSuffix(filepath.Base(name), filepath.Ext(name))
	if len(base) > longestName || strings.Trim(base, ".") == "" {
		base = "recording"
	}
	header := func(extension string, size int64) *tar.Header {
		return &tar.Header{
			Name: base + "/" + base + extension, Size: size, Mode: 0o644, ModTime: modified.Truncate(time.Second),
			// A size over 8 GiB needs a PAX header; this record makes sure that there always is one.
			Format: tar.FormatPAX, PAXRecords: map[string]string{"comment": "SigMF"},
		}
	}
	var before, after bytes.Buffer
	dataErr := tar.NewWriter(&before).WriteHeader(header(DataExtension, size))
	after.Write(make([]byte, -size&(tarBlock-1)))
	rest := tar.NewWriter(&after)
	headerErr := rest.WriteHeader(header(MetaExtension, int64(len(meta))))
	_, metaErr := rest.Write(meta)
	err = cmp.Or(dataErr, headerErr, metaErr, rest.Close())
	return before.Bytes(), after.Bytes(), err
}
