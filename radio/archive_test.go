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

// fuzzFile checks that no file of that name makes the reader panic, or give other than the samples it promised.
func fuzzFile(f *testing.F, name string, beside map[string]string, seeds ...[]byte) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	folder := f.TempDir()
	for other, content := range beside {
		put(f, folder, other, content)
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		got := load(t, put(t, folder, name, content), radio.Options{})
		if got.err == nil && (len(got.samples) == 0 || got.info.Samples != int64(len(got.samples))) {
			t.Errorf("%d samples, where Info says %d", len(got.samples), got.info.Samples)
		}
		if rate := got.info.RateHz; rate != 0 && !(rate >= radio.MinRateHz && rate <= radio.MaxRateHz) {
			t.Errorf("a rate of %g was accepted", rate)
		}
	})
}

func FuzzArchive(f *testing.F) {
	all := archives(f, "a.sigmf-meta", plainMeta, "a.sigmf-data", "abcd")
	fuzzFile(f, "a.sigmf", nil, all[".sigmf"], all[".sigmf.gz"], all[".SIGMF.XZ"], all[".sigmf.zip"])
}

func FuzzSigMF(f *testing.F) {
	fuzzFile(f, "a.sigmf-meta", map[string]string{"a.sigmf-data": strings.Repeat("0123456789", 10)}, []byte(plainMeta),
		[]byte(`{"global":{"core:datatype":"cu16_be","core:num_channels":2,"core:offset":1,"core:trailing_bytes":3,"core:extensions":[{"name":"x"}]},
			"captures":[{"core:sample_start":1,"core:header_bytes":2,"core:frequency":5},{"core:sample_start":4,"core:header_bytes":1}]}`))
}

func FuzzPortaPackNote(f *testing.F) {
	f.Add([]byte("center_frequency=433920000\r\nsample_rate=500000\r\n"))
	folder := f.TempDir()
	path := put(f, folder, "a.C16", "abcd")
	f.Fuzz(func(t *testing.T, note []byte) {
		put(t, folder, "a.TXT", note)
		if got := load(t, path, radio.Options{}); got.err == nil && !(got.info.RateHz >= 0 && got.info.RateHz <= radio.MaxRateHz) {
			t.Errorf("a rate of %g was accepted", got.info.RateHz)
		}
	})
}
