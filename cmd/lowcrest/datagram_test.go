package main

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/lowcrest/lowcrest/internal/testenv"
	"github.com/lowcrest/lowcrest/internal/testenv/virtualhackrf"
	"github.com/lowcrest/lowcrest/link"
)

func loopbackSocket(t testing.TB) *net.UDPConn {
	t.Helper()
	socket, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = socket.Close() })
	return socket
}

func freePort(t testing.TB) *net.UDPAddr {
	socket := loopbackSocket(t)
	defer func() { _ = socket.Close() }()
	return socket.LocalAddr().(*net.UDPAddr)
}

// awaitLog waits until a program has written a phrase to a file.
func (b bench) awaitLog(name, phrase string) {
	b.t.Helper()
	for range 3000 {
		if text, _ := os.ReadFile(b.args("@" + name)[0]); bytes.Contains(text, []byte(phrase)) {
			return
		}
		time.Sleep(10 * time.Millisecond)
	}
	b.t.Fatalf("%s lacks %q: %s", name, phrase, b.read(name))
}

// crossDatagrams sends datagrams of those sizes through tx, a pipe and rx, and returns the longest that one took.
func crossDatagrams(b bench, flags string, sizes ...int) (worst time.Duration) {
	t, in, out := b.t, freePort(b.t), loopbackSocket(b.t)
	pipeline := inShell(t, b.dir, "bash", "-c", fmt.Sprintf(
		`set -o pipefail; (echo $BASHPID >pid; exec lowcrest tx udp://:%d -o - --bandwidth 1.4 --rate 2.4M --format cu8 %s 2>tx.log) |
		lowcrest rx - --format cu8 --rate 2.4M --bandwidth 1.4 -o udp://%s 2>rx.log`, in.Port, flags, out.LocalAddr()))
	if err := pipeline.Start(); err != nil {
		t.Fatal(err)
	}
	b.awaitLog("tx.log", "Listening  ")
	var pid int
	if _, err := fmt.Sscan(string(b.read("pid")), &pid); err != nil {
		t.Fatal(err)
	}
	tx, _ := os.FindProcess(pid)
	defer func() { _ = tx.Kill() }()
	for i, size := range sizes {
		want, got, start := b.payload(fmt.Sprint("datagram", i), size), make([]byte, 1<<16), time.Now()
		_ = out.SetDeadline(start.Add(30 * time.Second))
		if _, err := out.WriteToUDP(want, in); err != nil {
			t.Fatal(err)
		}
		if n, err := out.Read(got); err != nil || !bytes.Equal(got[:n], want) {
			t.Fatalf("%d bytes came of a datagram of %d: %v\n%s%s", n, size, err, b.read("tx.log"), b.read("rx.log"))
		}
		worst = max(worst, time.Since(start))
	}
	if err := tx.Signal(syscall.SIGINT); err != nil || pipeline.Wait() != nil {
		t.Fatalf("Ctrl-C is no clean end: %v\n%s%s", err, b.read("tx.log"), b.read("rx.log"))
	}
	b.awaitLog("tx.log", "udp://127.0.0.1:")
	b.awaitLog("tx.log", fmt.Sprintf("%d sent, 0 dropped", len(sizes)))
	b.awaitLog("rx.log", fmt.Sprintf("%d datagrams, 0 lost", len(sizes)))
	return worst
}

func TestDatagramsCrossAPipe(t *testing.T) {
	t.Parallel()
	crossDatagrams(newBench(t), "--push-to-talk", 1, 0, 1316, 65507)
}

// BenchmarkDatagramThroughAPipe reports the slowest of 50 datagrams of a video's size.
func BenchmarkDatagramThroughAPipe(b *testing.B) {
	sizes := make([]int, 50)
	for i := range sizes {
		sizes[i] = 1316
	}
	for _, flags := range []string{"", "--redundancy 20%", "--redundancy 20% --push-to-talk"} {
		b.Run(flags, func(b *testing.B) {
			for b.Loop() {
				b.ReportMetric(crossDatagrams(newBench(b), flags, sizes...).Seconds()*1000, "ms-worst")
			}
		})
	}
}

func TestSweepVideoPlaysThroughFading(t *testing.T) {
	testenv.Sweep(t)
	testenv.Program(t, "ffmpeg")
	b := newBench(t)
	const signal = " --bandwidth 1.4 --rate 1.92M "
	// A run is recorded first, so that a busy machine cannot make the receiver give up on a repair.
	for _, flags := range []string{"--redundancy 20%", ""} {
		script := fmt.Sprintf(`set -e
			lowcrest tx udp://:%[1]d -o sent.cf32 %[2]s %[3]s 2>tx.log & tx=$!
			until grep -q Listening tx.log; do kill -0 $tx; sleep 0.05; done
			ffmpeg -v error -re -f lavfi -i testsrc2=s=320x240:r=25:d=4 -c:v mpeg2video -b:v 350k -maxrate 350k -bufsize 200k \
				-f mpegts 'udp://127.0.0.1:%[1]d?pkt_size=1316'
			sleep 1; kill -TERM $tx; wait $tx; rm tx.log
			lowcrest channel sent.cf32 -o faded.cf32 %[2]s --fading epa --doppler 70 --snr 14.7 -q
			lowcrest rx faded.cf32 %[2]s -o video.ts --json >rx.json || true
			ffmpeg -v debug -i video.ts -f null - 2>&1`, freePort(t).Port, signal, flags)
		played, err := inShell(t, b.dir, "bash", "-c", script).CombinedOutput()
		if err != nil {
			t.Fatalf("%v\n%s", err, played)
		}
		got, faults := decodeJSON[link.Reception](t, string(b.read("rx.json"))), bytes.Count(played, []byte("Continuity check failed"))
		loss := float64(got.BlocksBad) / float64(got.BlocksBad+got.BlocksOK)
		t.Logf("%q: %.1f %% of blocks lost, %+v, %d continuity errors", flags, 100*loss, *got.Live, faults)
		if protected := flags != ""; loss < 0.05 || (faults == 0) != protected || protected && !bytes.Contains(played, []byte("100 frames decoded")) {
			t.Errorf("%q: %d continuity errors at a loss of %.3f", flags, faults, loss)
		}
	}
}

func TestPushToTalkReleasesTheRadio(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	p := b.start("tx - -o hackrf --push-to-talk --amp" + slowly)
	for starts, line := range []string{"", "hi\n", "there\n"} {
		if _, err := p.stdin.Write([]byte(line)); err != nil {
			t.Fatal(err)
		}
		p.await(func(r virtualhackrf.Radio) bool { return r.Starts == starts && !r.Open && len(r.Requests) > 3 })
		amp := int64(-1)
		for _, request := range p.Idle().Requests {
			if strings.Contains(request.Name, "amp") {
				amp = request.Value
			}
		}
		if starts == 0 && amp != 0 {
			t.Error("a radio that was released before it was keyed has its amplifier on")
		}
	}
	_ = p.stdin.Close()
	p.want(statusDone)
	if seconds := float64(p.Idle().BytesOnAir) / 2 / 2e6; seconds > 0.8 {
		t.Errorf("two lines took %.2f s of air", seconds)
	}
	writeInto(t, b.dir, "air.cs8", p.Air())
	if got := b.run("rx @air.cs8 --bandwidth 1.4 --rate 2M -o -").want(statusDone).stdout; got != "hi\nthere\n" {
		t.Errorf("got %q", got)
	}
}

func TestLinkFlags(t *testing.T) {
	b := newBench(t)
	payload, taken := b.payload("photo", 3000), loopbackSocket(t).LocalAddr().String()
	for line, want := range map[string]struct {
		status int
		phrase string
	}{
		"tx udp://:0 -o @a.cs8":                                                {statusUsage, "a port from 1"},
		"tx udp://:5000?pkt_size=1316 -o @a.cs8":                               {statusUsage, "has options"},
		"tx udp://" + taken + " -o @a.cs8":                                     {statusFailed, "give a free port"},
		"tx udp://" + taken + " -o @a.cs8 --dry-run":                           {statusDone, ""},
		"tx @photo -o @a.cs8 --redundancy 20% --raw":                           {statusUsage, "needs packets"},
		"tx @photo -o @a.cs8 --redundancy 0.2":                                 {statusDone, "did you mean 20%"},
		"tx @photo -o @a.cs8 --redundancy 20% --latency 200ms --bandwidth 25k": {statusDone, "the parity is 100 %"},
		"tx @photo -o @a.cs8 --profile narrow":                                 {statusDone, "200 kHz"},
		"tx @photo -o @a.cs8 --latency 1s":                                     {statusDone, "--latency is ignored"},
		"tx @photo -o @a.cs8 --push-to-talk":                                   {statusDone, "a file never pauses"},
		"rx @a.cs8 --rate 30.72M -o udp://*:5001":                              {statusUsage, "names no one"},
	} {
		b.run(line).want(want.status, want.phrase)
	}
	b.run("tx @photo -o @b.sigmf-meta --redundancy 20%").want(statusDone, "repairs 3 lost of each 10 blocks")
	b.run("rx @b.sigmf-meta -o @live --live").want(statusDone, "1 stream, 0 gaps")
	if !bytes.Equal(b.read("live"), payload) {
		t.Error("a live reception to a file differs")
	}
}
