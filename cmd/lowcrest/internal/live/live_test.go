package live

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lowcrest/lowcrest/internal/testenv"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/radio"
)

func open(t *testing.T) *View {
	t.Helper()
	v, err := Open(Address{port: "0"}, "a <b>title</b>")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { v.Close(nil) })
	return v
}

// ask returns the response's status. Its body stays open, and unread, until the test ends.
func ask(t *testing.T, v *View, method, path string, headers ...string) int {
	t.Helper()
	conn, err := net.Dial("tcp", v.server.bound.String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	if len(headers) == 0 || !strings.HasPrefix(headers[0], "Host") {
		headers = append(headers, "Host: localhost")
	}
	fmt.Fprintf(conn, "%s %s HTTP/1.1\r\n%s\r\n\r\n", method, path, strings.Join(headers, "\r\n"))
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		return 0
	}
	return response.StatusCode
}

func TestParseAddress(t *testing.T) {
	for text, want := range map[string]Address{
		":8080": {"", "8080"}, "8080": {"", "8080"}, "*:0": {"*", "0"}, "[::1]:80": {"::1", "80"}, "http://localhost:8080/": {"localhost", "8080"},
	} {
		if got, err := ParseAddress(text); err != nil || *got != want {
			t.Errorf("%q gives %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", ":", "localhost", ":65536", ":-1", ":http", "::1:80", "photo.jpg"} {
		if _, err := ParseAddress(text); err == nil || !strings.Contains(err.Error(), ":8080") {
			t.Errorf("%q gives %v", text, err)
		}
	}
}

func FuzzAddress(f *testing.F) {
	f.Add("localhost:8080", "[::1]:8080")
	f.Add(":1", "127.0.0.1.example.invalid")
	f.Fuzz(func(t *testing.T, text, header string) {
		if a, err := ParseAddress(text); err == nil && a.host == "" && a.isOwn(header+".example.invalid") && !strings.Contains(header, ":") {
			t.Errorf("%q takes %q for its own", text, header)
		}
	})
}

func TestOnlyThisComputerMayReadAndNobodyWrite(t *testing.T) {
	v := open(t)
	if v.Public() || !strings.HasPrefix(v.URL(), "http://127.0.0.1:") {
		t.Errorf("it is served at %s", v.URL())
	}
	for _, path := range []string{"/", "/page.js", "/snapshot.json", "/updates"} {
		for host, want := range map[string]int{
			"localhost:1": 200, "127.0.0.1": 200, "[::1]:8080": 200,
			"example.invalid": 403, "localhost.example.invalid:80": 403, "127.0.0.1.example.invalid": 403, "": 403,
		} {
			if got := ask(t, v, "GET", path, "Host: "+host, "Connection: close"); got != want {
				t.Errorf("%s at %q gives %d, want %d", path, host, got, want)
			}
		}
		for _, method := range []string{"POST", "PUT", "DELETE"} {
			if got := ask(t, v, method, path, "Connection: close"); got != http.StatusMethodNotAllowed {
				t.Errorf("%s %s gives %d", method, path, got)
			}
		}
		if got := ask(t, v, "GET", path, "Sec-Fetch-Site: cross-site"); (got == http.StatusOK) != (path == "/") {
			t.Errorf("%s gives another site %d", path, got)
		}
	}
}

func TestClientsAreBounded(t *testing.T) {
	v := open(t)
	t.Run("full", func(t *testing.T) {
		for range mostPages {
			if got := ask(t, v, "GET", "/updates"); got != http.StatusOK {
				t.Fatalf("a page gets %d", got)
			}
		}
		if page, script := ask(t, v, "GET", "/updates"), ask(t, v, "GET", "/snapshot.json"); page != http.StatusServiceUnavailable || script != http.StatusOK {
			t.Errorf("one more page gets %d, and a script %d", page, script)
		}
		for range mostConnections { // at once, since an idle one is dropped
			ask(t, v, "GET", "/snapshot.json")
		}
		testenv.Eventually(t, func() bool { return ask(t, v, "GET", "/snapshot.json") == 0 }, func() string { return "never: a connection is refused" })
	})
	testenv.Eventually(t, func() bool { return v.server.connections.Load() == 0 && v.server.pages.Load() == 0 }, func() string { return "never: the places are freed" })
	if got := ask(t, v, "GET", "/updates"); got != http.StatusOK {
		t.Errorf("a later page gets %d", got)
	}
}

func TestABoardQueuesNothingForAStalledPage(t *testing.T) {
	b, stalled := newBoard("", 1), cursor{}
	for i := range 3 * keptTicks {
		b.change(func() { b.addTick(tick{AtMS: int64(i), Row: curve{math.NaN(), 1.234567}}) })
	}
	var got struct {
		Ticks []struct {
			AtMS int
			Row  json.RawMessage
		}
	}
	text, _, err := b.since(&stalled)
	if err = errors.Join(err, json.Unmarshal(text, &got)); err != nil || len(got.Ticks) != keptTicks {
		t.Fatalf("%d ticks, %v", len(got.Ticks), err)
	}
	if first, last := got.Ticks[keptTicks-keptRows-1], got.Ticks[keptTicks-1]; first.Row != nil || last.AtMS != 3*keptTicks-1 || string(last.Row) != "[null,1.2346]" {
		t.Errorf("they run from %+v to %+v", first, last)
	}
	if text, _, _ = b.since(&stalled); !strings.Contains(string(text), `"Ticks":[]`) || strings.Contains(string(text), "Analysis") {
		t.Errorf("with nothing new it sends %s", text)
	}
}

type fakeRadio struct {
	radio.Buffer
	released bool
}

func (*fakeRadio) Queued() time.Duration { return time.Second }
func (r *fakeRadio) Release() error      { r.released = true; return nil }
func (*fakeRadio) Stats() radio.Stats    { return radio.Stats{Underruns: 3} }

func TestATapChangesNothingAndNeverWaits(t *testing.T) {
	m, c, device, samples := NewMeter(), newCatcher(), new(fakeRadio), testenv.Tone(1000, 1.2, 0.01237)
	sink := tapSink(device, true, m, []*catcher{c})
	c.request(make([]complex64, 250), trigger{samples: 130})
	for part := range slices.Chunk(samples, 100) { // and nobody takes what was caught
		_ = sink.Write(part)
	}
	if caught := <-c.full; !slices.Equal(caught, samples[130:380]) || !slices.Equal(device.Samples, testenv.Tone(1000, 1.2, 0.01237)) {
		t.Error("the samples have changed")
	}
	if r, ok := sink.(radio.Releaser); !ok || r.Queued() != time.Second || r.Release() != nil || !device.released {
		t.Error("the tap hides that its sink is a radio")
	}
	if _, paced := tapSink(new(radio.Buffer), false, m, nil).(radio.Paced); paced {
		t.Error("the tap makes a file a radio")
	}
	r := m.read(time.Now())
	testenv.Near(t, "the level", r.second.levelDBFS(), 20*math.Log10(1.2), 0.001)
	testenv.Near(t, "the saturated share", r.second.saturatedPercent(), 100*math.Acos(1/1.2)*4/math.Pi, 1)
	testenv.Near(t, "the underruns", float64(r.total.shortfalls), 3, 0)

	sink = tapSink(radio.SinkFunc(func([]complex64) error { return nil }), true, m, []*catcher{c})
	if allocs := testing.AllocsPerRun(10, func() { _ = sink.Write(samples) }); allocs > 0 {
		t.Errorf("a write allocates %g times", allocs)
	}
}

func TestATriggerAwaitsABurstForAWhile(t *testing.T) {
	const rise = 5*chunkSamples + 7
	stream := slices.Concat(testenv.Tone(rise, 0.01, 0.1), testenv.Tone(5000, 1, 0.1))
	for at, from := range map[trigger]int{{1e6, 0.03}: 4 * chunkSamples, {2000, 0.03}: 2000, {6000, 2}: 6000} {
		c := newCatcher()
		c.request(make([]complex64, 3000), at)
		if c.write(stream); !slices.Equal(<-c.full, stream[from:][:3000]) {
			t.Errorf("%+v does not begin at %d", at, from)
		}
	}
}

func TestDetectionsCountAsBlocks(t *testing.T) {
	m := NewMeter()
	m.Received(link.Reception{SNRDB: 12, Detections: &link.Detections{Detected: 9, Missed: 1}})
	r := m.read(time.Now())
	testenv.Near(t, "the loss", r.second.lossPercent(), 10, 1e-9)
	testenv.Near(t, "the SNR", r.second.snrDB(), 12, 1e-9)
}

func TestTheMeterKeepsTheLastSecond(t *testing.T) {
	m, start := NewMeter(), time.Now().Add(-time.Minute)
	var r reading
	for i := range int64(30) { // 100 blocks a tick, of which 20 are lost, at 10 dB, from the second second on
		m.write(testenv.Tone(100, map[bool]float64{false: 0.5, true: 0.05}[i >= 10], 0.1), rail{1, 1}, 0, true)
		bad := 20 * max(i-9, 0)
		snr := (100*float64(min(i+1, 10)) + 10*float64(max(i-9, 0))) / float64(i+1)
		m.Received(link.Reception{BlocksOK: 100*(i+1) - bad, BlocksBad: bad, SNRDB: 10 * math.Log10(snr)})
		r = m.read(start.Add(time.Duration(i) * tickTime))
	}
	testenv.Near(t, "the level", r.second.levelDBFS(), -26.02, 0.01)
	testenv.Near(t, "the loss", r.second.lossPercent(), 20, 1e-9)
	testenv.Near(t, "the SNR", r.second.snrDB(), 10, 1e-6)
	if got := m.Status("rest"); got != "input silent, no blocks in 1 s; rest" {
		t.Errorf("after a pause the status is %q", got)
	}
	m.write(testenv.Tone(100, 0.1, 0.1), rail{1, 1}, 0, true)
	m.Received(link.Reception{BlocksOK: 2690, BlocksBad: 410})
	if got := m.Status("rest"); got != "input -20.0 dBFS, 10 % loss in 1 s; rest" {
		t.Errorf("the status is %q", got)
	}
}

func TestNotices(t *testing.T) {
	heard := span{samples: 1000, metered: 1000, energy: 10}
	with := func(change func(*span)) span { s := heard; change(&s); return s }
	for want, now := range map[string]span{
		"":                     with(func(s *span) { s.blocks = blocks{100, 1, 101, 1e4} }),
		"stalled: No samples":  {},
		"silent: every sample": with(func(s *span) { s.energy = 0 }),
		"silent: at -50 dBFS":  with(func(s *span) { s.energy = 0.01 }),
		"not_finite: --format": with(func(s *span) { s.energy = math.NaN() }),
		"saturated: 5 % of":    with(func(s *span) { s.saturated, s.good = 50, 1 }),
		"overruns: 2 overruns": with(func(s *span) { s.shortfalls, s.good = 2, 1 }),
		"losing_blocks: 25 %":  with(func(s *span) { s.good, s.bad = 3, 1 }),

		"nothing_decodes: the sender is on": heard,
		"nothing_decodes: SNR of 3.0 dB":    with(func(s *span) { s.blocks = blocks{0, 10, 10, 20} }),
	} {
		got := Stream{Bits: 8}.notices(reading{second: now, receiving: true}, new(analysis))
		name, phrase, _ := strings.Cut(want, ": ")
		if len(got) != min(len(want), 1) || want != "" && (got[0].Name != name || !strings.Contains(got[0].Text, phrase)) {
			t.Errorf("want %q, got %q", want, got)
		}
	}
}

func TestTheWaterfallPlacesAToneAtItsPower(t *testing.T) {
	stream := Stream{Config: link.DefaultConfig(), Info: radio.Info{RateHz: 10e6}}
	stream.Config.LOOffsetHz = 1e6
	w, err := newWaterfall(stream)
	if err != nil || w.row() != nil {
		t.Fatal(err)
	}
	w.write(testenv.Tone(mostRowSamples, 0.1, 0.1015))
	row := w.row()
	at := int((2.015e6 + w.reachHz) / w.stepHz())
	testenv.Near(t, "the tone", 10*math.Log10(math.Pow(10, row[at-1]/10)+math.Pow(10, row[at]/10)+math.Pow(10, row[at+1]/10)), -20, 0.2)
	if row[at+5] > -100 || !math.IsNaN(row[0]) || math.IsNaN(row[rowPoints-1]) {
		t.Errorf("beside the tone it has %g dB, and %g and %g at its ends", row[at+5], row[0], row[rowPoints-1])
	}
}

func TestAPageHearsOfTheEnd(t *testing.T) {
	v := open(t)
	response, err := http.Get(v.URL() + "updates")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	<-v.Viewed()
	v.Close(errors.New("the radio\nwas unplugged"))
	text, _ := io.ReadAll(response.Body)
	if !strings.Contains(string(text), `"state":"ended","error":"the radio\nwas unplugged"`) {
		t.Errorf("the page got %s", text)
	}
}
