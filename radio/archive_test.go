package radio_test

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ulikunitz/xz"

	"github.com/lowcrest/lowcrest/internal/testenv"
	"github.com/lowcrest/lowcrest/radio"
)

// tarOf takes names and contents in turn.
func tarOf(tb testing.TB, members ...string) []byte {
	var b bytes.Buffer
	w := tar.NewWriter(&b)
	for i := 0; i < len(members); i += 2 {
		err := w.WriteHeader(&tar.Header{Name: members[i], Size: int64(len(members[i+1]))})
		if _, writeErr := io.WriteString(w, members[i+1]); err != nil || writeErr != nil {
			tb.Fatal(err, writeErr)
		}
	}
	if err := w.Close(); err != nil {
		tb.Fatal(err)
	}
	return b.Bytes()
}

// archives packs the same members in each way, by extension.
func archives(tb testing.TB, members ...string) map[string][]byte {
	plain := tarOf(tb, members...)
	var gz, x, z bytes.Buffer
	xzWriter, err := xz.WriterConfig{DictCap: 1 << 16}.NewWriter(&x)
	for _, w := range []io.WriteCloser{gzip.NewWriter(&gz), xzWriter} {
		_, writeErr := w.Write(plain)
		err = errors.Join(err, writeErr, w.Close())
	}
	zipWriter := zip.NewWriter(&z)
	for i := 0; i < len(members); i += 2 {
		w, _ := zipWriter.Create(members[i])
		_, writeErr := io.WriteString(w, members[i+1])
		err = errors.Join(err, writeErr)
	}
	if err = errors.Join(err, zipWriter.Close()); err != nil {
		tb.Fatal(err)
	}
	return map[string][]byte{".sigmf": plain, ".sigmf.gz": gz.Bytes(), ".SIGMF.XZ": x.Bytes(), ".sigmf.zip": z.Bytes()}
}

const plainMeta = `{"global": {` + ci8 + `, "core:sample_rate": 1e6}}`

func TestArchivesOfAnyLayout(t *testing.T) {
	samples, folder := ramp(3000), t.TempDir()
	data := string(bytesOf(radio.CS8, samples))
	for _, members := range [][]string{
		{"a/", "", "a/a.sigmf-data", data, "a/._a.sigmf-meta", "\x00", "a/a.sigmf-meta", plainMeta},
		{"./x/y/é.sigmf-meta", plainMeta, "é.sigmf-data", "other", "x/y/é.sigmf-data", data},
		{"raw.bin", data, "a.sigmf-meta", strings.Replace(plainMeta, "1e6", `1e6, "core:dataset": "raw.bin"`, 1)},
	} {
		for extension, archive := range archives(t, members...) {
			load(t, put(t, folder, "b"+extension, archive), radio.Options{}).gives(samples).tuned(1e6, radio.FromMetadata, 0, "")
		}
	}
}

func TestBadArchivesNameTheCause(t *testing.T) {
	folder := t.TempDir()
	whole := archives(t, "a.sigmf-meta", plainMeta, "a.sigmf-data", string(bytesOf(radio.CS8, ramp(3000))))
	greedy := bytes.Clone(whole[".SIGMF.XZ"])
	greedy[16] = 38 // the first block asks for a dictionary of 2 GiB
	for phrase, archive := range map[string][]byte{
		"no .sigmf-meta":     tarOf(t, "a.sigmf-data", "ab"),
		"missing":            tarOf(t, "a.sigmf-meta", plainMeta),
		"several recordings": tarOf(t, "a.sigmf-meta", plainMeta, "b.sigmf-meta", plainMeta),
		"not a readable":     []byte(plainMeta),
		"dictionary":         greedy,
	} {
		load(t, put(t, folder, "a.sigmf", archive), radio.Options{}).fails(phrase)
	}
	for extension, archive := range whole {
		load(t, put(t, folder, "a"+extension, archive[:len(archive)/2]), radio.Options{}).fails("cut short")
	}
}

func TestTarUnpacksAWrittenArchive(t *testing.T) {
	program, samples := testenv.Program(t, "tar"), ramp(1001)
	for name, inside := range map[string]string{"été 1.5": "été 1.5", strings.Repeat("n", 150): strings.Repeat("n", 150), strings.Repeat("n", 200): "recording"} {
		folder := t.TempDir()
		path := filepath.Join(folder, name+".sigmf")
		store(t, path, samples, labelled, radio.Options{Format: radio.CS16})
		if out, err := exec.CommandContext(t.Context(), program, "-C", folder, "-xf", path).CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
		load(t, filepath.Join(folder, inside, inside+".sigmf-meta"), radio.Options{}).gives(samples)
	}
}
