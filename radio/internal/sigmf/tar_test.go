package sigmf

import (
	"archive/tar"
	"bytes"
	"strings"
	"testing"
	"time"
)

func TestTheHeadKeepsItsLengthAtAnySize(t *testing.T) {
	for _, name := range []string{"a.sigmf", strings.Repeat("é", 75) + ".sigmf", "...sigmf"} {
		for _, size := range []int64{0, 1, 9 << 30, 1 << 53} {
			head, _, err := Wrap(name, size, nil, time.Date(9000, 1, 1, 0, 0, 0, 0, time.UTC))
			if err != nil {
				t.Fatal(err)
			}
			header, err := tar.NewReader(bytes.NewReader(head)).Next()
			if err != nil || len(head) != 3*tarBlock || header.Size != size || strings.HasPrefix(header.Name, "..") {
				t.Errorf("%s of %d bytes: a head of %d bytes that says %+v, %v", name, size, len(head), header, err)
			}
		}
	}
}
