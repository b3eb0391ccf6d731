package radio_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/lowcrest/lowcrest/radio"
)

func makeFIFO(t *testing.T, name string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := syscall.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestAFIFOCarriesSamplesAndStaysAFIFO(t *testing.T) {
	for _, name := range []string{"pipe", "pipe.cs8", "pipe.wav"} {
		path, samples := makeFIFO(t, name), ramp(200_000)
		got := make(chan loaded)
		go func() { got <- load(t, path, radio.Options{}) }()
		store(t, path, samples, radio.Info{RateHz: 1e6}, radio.Options{})
		(<-got).gives(samples)
		if info, err := os.Stat(path); err != nil || info.Mode()&os.ModeNamedPipe == 0 {
			t.Errorf("%s was replaced", name)
		}
	}
}

func TestWaitingOnAFIFOEndsWithTheContext(t *testing.T) {
	read := func(ctx context.Context, path string) error {
		source, err := radio.Open(ctx, path, radio.Options{})
		if err == nil {
			defer source.Close()
			_, err = readToEnd(source)
		}
		return err
	}
	write := func(ctx context.Context, path string) error {
		sink, err := radio.Create(ctx, path, radio.Info{}, radio.Options{})
		if err == nil {
			defer sink.Abort()
			err = sink.Write(make([]complex64, 1<<18))
		}
		return err
	}
	for name, wait := range map[string]func(context.Context, string) error{"read": read, "write": write} {
		for _, stage := range []string{"to open", "on an idle peer"} {
			t.Run(name+" "+stage, func(t *testing.T) {
				t.Parallel()
				path := makeFIFO(t, "pipe")
				if stage != "to open" {
					peer, err := os.OpenFile(path, os.O_RDWR, 0)
					if err != nil {
						t.Fatal(err)
					}
					defer peer.Close()
				}
				ctx, cancel := context.WithCancel(t.Context())
				time.AfterFunc(20*time.Millisecond, cancel)
				if err := wait(ctx, path); !errors.Is(err, context.Canceled) {
					t.Errorf("the error is %v", err)
				}
			})
		}
	}
}

func TestAFullDiskIsNamed(t *testing.T) {
	folder := t.TempDir()
	old := put(t, folder, "a.sigmf-data", "old")
	if err := os.Symlink("/dev/full", filepath.Join(folder, "a.sigmf-meta")); err != nil {
		t.Fatal(err)
	}
	// The disk fills with the first sample, or only with the metadata.
	for _, name := range []string{"/dev/full", old} {
		sink, err := radio.Create(t.Context(), name, radio.Info{}, radio.Options{})
		if err != nil {
			t.Fatal(err)
		}
		wantFailure(t, radio.Pump(t.Context(), sink, radio.FromSamples(ramp(10), radio.Info{}), nil), "the disk is full")
	}
	if wantFiles(t, folder, "a.sigmf-data", "a.sigmf-meta"); string(contents(t, old)) != "old" {
		t.Error("the old data file was replaced")
	}
}

func TestMetadataFollowsNoLinkOutOfItsFolder(t *testing.T) {
	folder, outside := t.TempDir(), put(t, t.TempDir(), "other.bin", "ab")
	put(t, folder, "own.bin", bytesOf(radio.CS8, ramp(3)))
	meta := put(t, folder, "a.sigmf-meta", `{"global": {"core:datatype": "ci8", "core:dataset": "link.bin"}}`)
	link := filepath.Join(folder, "link.bin")
	if err := os.Symlink(outside, link); err != nil {
		t.Fatal(err)
	}
	load(t, meta, radio.Options{}).fails("outside")
	if err := errors.Join(os.Remove(link), os.Symlink("own.bin", link)); err != nil {
		t.Fatal(err)
	}
	load(t, meta, radio.Options{}).gives(ramp(3))
}
