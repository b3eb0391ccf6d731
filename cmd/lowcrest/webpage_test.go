package main

import (
	"bytes"
	"context"
	"fmt"
	"image/png"
	"io"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/internal/testenv"
)

const airSignal = " --bandwidth 1.4 --rate 3.84M"

// air repeats a recording without end, in pieces, and changes to another only between passes.
type air struct {
	next    atomic.Pointer[[]byte]
	playing []byte
}

func feed(t *testing.T, samples []byte) *air {
	a := new(air)
	a.send(samples)
	t.Cleanup(a.end)
	return a
}

func (a *air) send(samples []byte) { a.next.Store(&samples) }
func (a *air) end()                { a.next.Store(nil) }

func (a *air) Read(p []byte) (int, error) {
	if len(a.playing) == 0 {
		next := a.next.Load()
		if next == nil {
			return 0, io.EOF
		}
		a.playing = *next
		time.Sleep(50 * time.Millisecond)
	}
	n := copy(p, a.playing)
	a.playing = a.playing[n:]
	return n, nil
}

// page is a tab of a real browser.
type page struct {
	t   *testing.T
	ctx context.Context
}

func newPage(t *testing.T) page {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testenv.Program(t, "chromium")), chromedp.WSURLReadTimeout(time.Minute),
		chromedp.DisableGPU, chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	ctx, stop := chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), options...)
	t.Cleanup(stop)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(closeTab)
	p := page{t, ctx}
	p.do(chromedp.EmulateViewport(1200, 800))
	return p
}

func (p page) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	if err := chromedp.Do(p.ctx, steps...); err != nil {
		p.t.Fatal(err)
	}
}

func call[P, R any](p page, command cdp.Command[P, R], params P) {
	p.t.Helper()
	if _, err := chromedp.Call(p.ctx, command, params); err != nil {
		p.t.Fatal(err)
	}
}

func evaluate[T bool | string | float64 | []float64](p page, format string, args ...any) T {
	p.t.Helper()
	value, err := chromedp.Run(p.ctx, chromedp.Evaluate[T](fmt.Sprintf(format, args...)))
	if err != nil {
		p.t.Fatal(err)
	}
	return value
}

// text is what a user can read in an element.
func (p page) text(selector string) string {
	p.t.Helper()
	return evaluate[string](p, "(e => e.checkVisibility() ? e.innerText : '')(document.querySelector(%q))", selector)
}

// shows waits for a pattern. With bounds, its first group must be a number within them.
func (p page) shows(selector, pattern string, bounds ...float64) {
	p.t.Helper()
	var text string
	testenv.Eventually(p.t, func() bool {
		text = p.text(selector)
		match := regexp.MustCompile(pattern).FindStringSubmatch(text)
		if match == nil || bounds == nil {
			return match != nil
		}
		value, err := strconv.ParseFloat(match[1], 64)
		return err == nil && value >= bounds[0] && value <= bounds[1]
	}, func() string { return fmt.Sprintf("%s shows %q, want %q %v", selector, text, pattern, bounds) })
}

// point moves the pointer to a share of the width and the height of a plot's axes.
func (p page) point(figure string, across, down float64) {
	p.t.Helper()
	box := evaluate[[]float64](p, "(c => (c.scrollIntoView(), (b => [b.left + 50, b.top + 8, b.width - 62, b.height - 42])(c.getBoundingClientRect())))(document.querySelector('%s canvas'))", figure)
	p.do(chromedp.MouseEvent("mouseMoved", box[0]+across*box[2], box[1]+down*box[3]))
}

const number = `([-+.\d]+)`

func TestThePageInABrowser(t *testing.T) {
	t.Parallel()
	p, b, address := newPage(t), newBench(t), testenv.FreeAddress(t)
	for _, line := range []string{
		"tx -o @a.sigmf-meta --level -20 --loop --duration 40ms" + airSignal, "play @a.sigmf-meta -o @clean.cs16",
		"play @a.sigmf-meta -o @overdriven.cs16 --level 0", "channel @a.sigmf-meta -o @fading.cs16 --snr 3 --fading flat --doppler 50",
		"channel @a.sigmf-meta -o @absent.cs16 --snr -10 --cfo 1M",
	} {
		b.run(line).want(statusDone)
	}
	want := decodeJSON[snapshot](t, b.run("check @a.sigmf-meta --json").stdout)
	const name = "<img_src=x>&amp;.bin"
	air := feed(t, b.read("clean.cs16"))
	await := b.inBackground("rx - --format cs16 --live -o @"+name+" --web "+address+airSignal, cli.Env{Stdin: air})
	awaitSnapshot(t, address, func(snapshot) bool { return true })
	p.do(chromedp.Navigate("http://" + address + "/"))

	p.shows("#state", "Live, "+number, 0.1, math.Inf(1))
	p.shows("#title", regexp.QuoteMeta(name))
	p.shows("#verdict", "Incomplete")
	p.shows("#level", "Level "+number+" dBFS", -20.1, -19.9)
	p.shows("#evm", "EVM "+number+" %", want.EVMPercent-0.2, want.EVMPercent+0.2)
	p.shows("#ccdf", "PAPR "+number+" dB", want.PAPRDB-0.15, want.PAPRDB+0.15)
	p.shows("#tests", `at most 17.5 %\s+`+number+" dB", 20*math.Log10(17.5/want.EVMPercent)-0.3, 20*math.Log10(17.5/want.EVMPercent)+0.3)
	p.shows("#loss", "Block loss 0.0 %")
	p.shows("#notices", "^$")
	// 23 dBm, and -20 dBFS, are spread over 1.08 MHz.
	p.point("#spectrum", 0.52, 0.5)
	p.shows("#spectrum output", `MHz\npeak hold: .* dBm\nsignal: `+number+" dBm", 6.5, 8.5)
	p.point("#waterfall", 0.52, 0.01)
	p.shows("#waterfall output", number+" dBFS", -45, -37)
	p.checkPicture()
	p.checkLayout()

	p.do(chromedp.Click("#pause"))
	p.shows("#state", "Paused")
	air.send(b.read("overdriven.cs16"))
	awaitSnapshot(t, address, func(s snapshot) bool { return s.LevelDBFS > -3 })
	p.shows("#level", "Level -20.0 dBFS")
	p.do(chromedp.Click("#pause"))
	p.shows("#notices", "input is saturated: "+number+" % .* Lower the gain", 20, 60)
	air.send(b.read("fading.cs16"))
	p.shows("#loss", "Block loss "+number+" %", 10, 90)
	p.shows("#verdict", "FAIL")
	air.send(b.read("absent.cs16"))
	p.shows("#notices", "Nothing decodes.* Check that the sender is on")
	air.send(make([]byte, len(b.read("clean.cs16"))))
	p.shows("#notices", "input is silent")
	air.end()
	await()
	p.shows("#state", "The run has ended")
	p.shows("#notices", "input is silent")

	sender := b.start("tx -o hackrf --repeat --force --pa rapp:3 --obo 1 --web " + address + slowly)
	p.shows("#spectrum .legend", `input, not judged\s+output`)
	p.shows("#basis", "rapp:3 at "+number+" dB", 0.98, 1.02)
	p.shows("#amplifier", "operating point")
	p.shows("#gaps", `Underruns \d`)
	_ = sender.cmd.Process.Kill()
	_ = sender.cmd.Wait() // it was killed
	p.shows("#state", "connection is lost")
	p.shows("#verdict", "FAIL")
	if !evaluate[bool](p, "!document.images.length && performance.getEntriesByType('resource').every(r => r.name.startsWith(location.origin))") {
		t.Error("the page has an image, or has fetched from elsewhere")
	}
}

// checkPicture saves one, in which the spectrum's trace must show.
func (p page) checkPicture() {
	p.t.Helper()
	dir := p.t.TempDir()
	call(p, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: dir})
	p.do(chromedp.Click("#save"))
	var data []byte
	testenv.Eventually(p.t, func() bool {
		if files, _ := filepath.Glob(filepath.Join(dir, "lowcrest-*.png")); len(files) == 1 {
			data, _ = os.ReadFile(files[0])
		}
		return len(data) > 0
	}, func() string { return "no picture is saved" })
	picture, err := png.Decode(bytes.NewReader(data))
	if err != nil {
		p.t.Fatal(err)
	}
	size, trace := picture.Bounds().Size(), 0
	for i := range size.X / 2 * size.Y / 3 {
		if r, g, b, _ := picture.At(i%(size.X/2), i/(size.X/2)).RGBA(); r>>8 < 40 && g>>8 > 100 && b>>8 > 160 {
			trace++
		}
	}
	if size.X < 1200 || trace < 200 {
		p.t.Errorf("the picture is %v, with %d pixels of the trace", size, trace)
	}
}

// checkLayout makes the page a phone's, in each theme.
func (p page) checkLayout() {
	p.t.Helper()
	p.do(chromedp.EmulateViewport(340, 700))
	for _, theme := range []string{"dark", "light"} {
		call(p, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: theme}}})
		red, _, _ := strings.Cut(strings.TrimPrefix(evaluate[string](p, "getComputedStyle(document.body).backgroundColor"), "rgb("), ",")
		if level, err := strconv.Atoi(red); err != nil || level > 128 != (theme == "light") {
			p.t.Errorf("in %s, the page's red is %s", theme, red)
		}
	}
	if over := evaluate[float64](p, "document.documentElement.scrollWidth - innerWidth"); over > 0 {
		p.t.Errorf("the page is %g pixels wider than a phone", over)
	}
	p.do(chromedp.EmulateViewport(1200, 800))
}
