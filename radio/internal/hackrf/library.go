// Package hackrf streams bytes to and from a HackRF through the system's
// libhackrf, which it loads at run time. It knows releases 2021.03 to 2026.01.
//
// The library has no timeouts, so every call that reaches the device is made
// through within, and a watchdog follows each stream.
package hackrf

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"time"

	"github.com/ebitengine/purego"
)

// LibraryVariable is the environment variable that names the library's file.
const LibraryVariable = "LOWCREST_LIBHACKRF"

// handle is a hackrf_device pointer, and status a hackrf_error.
type (
	handle uintptr
	status int32
)

const success status = 0

// deviceList is the head of hackrf_device_list_t.
type deviceList struct {
	serials **byte
	_, _    uintptr
	count   int32
}

// transfer is hackrf_transfer.
type transfer struct {
	device        handle
	buffer        *byte
	length, valid int32
	_, _          uintptr
}

// m0State is hackrf_m0_state, the counters of the device's sample loop.
type m0State struct {
	_          [4]uint32
	shortfalls uint32
	_          [5]uint32
}

// library holds libhackrf's functions.
type library struct {
	release   func() string
	errorName func(status) string
	boardName func(id int32) string

	init, exit func() status
	list       func() *deviceList
	freeList   func(*deviceList)
	open       func(list *deviceList, index int32, device *handle) status
	close      func(handle) status

	readBoardID  func(handle, *uint8) status
	readFirmware func(device handle, text *byte, size uint8) status

	setRate                     func(device handle, hz, divider uint32) status
	setFrequency                func(handle, uint64) status
	setFilter                   func(handle, uint32) status
	setTXGain, setLNA, setVGA   func(handle, uint32) status
	setAmp, setBiasTee          func(handle, uint8) status
	startTX, startRX            func(device handle, callback uintptr, context handle) status
	stopTX, stopRX, isStreaming func(handle) status

	// Nil before release 2022.09.
	enableFlush  func(device handle, callback uintptr, context handle) status
	onCompletion func(device handle, callback uintptr) status
	readM0State  func(handle, *m0State) status

	mu    sync.Mutex
	users int // of the library's one USB context
}

// load finds the library, once: it cannot be unloaded safely.
var load = sync.OnceValues(func() (*library, error) {
	names, remedy := searchPlan(runtime.GOOS)
	if name := os.Getenv(LibraryVariable); name != "" {
		names, remedy = []string{name}, "correct or unset "+LibraryVariable
	}
	var first error
	for _, name := range names {
		lookup, err := openLibrary(name)
		if err == nil {
			return bind(name, lookup)
		}
		if first == nil {
			first = err
		}
	}
	return nil, fmt.Errorf("libhackrf, which drives the radio, was not found (%w): %s", first, remedy)
})

// searchPlan lists the library's names on a system, and says how to get it.
func searchPlan(system string) (names []string, remedy string) {
	const orName = ", or name its file in " + LibraryVariable
	switch system {
	case "darwin":
		for _, folder := range []string{"", "/opt/homebrew/lib", "/usr/local/lib", "/opt/local/lib"} {
			names = append(names, filepath.Join(folder, "libhackrf.0.dylib"))
		}
		return names, "install it with 'brew install hackrf'" + orName
	case "windows":
		return []string{"hackrf.dll", "libhackrf.dll", "hackrf-0.dll"}, "put hackrf.dll and its libusb beside this program or on the PATH" + orName
	default:
		return []string{"libhackrf.so.0", "libhackrf.so", "/usr/local/lib/libhackrf.so.0"},
			"install it (Debian and Ubuntu: 'apt install libhackrf0'; elsewhere the package is hackrf)" + orName
	}
}

// symbols gives a function's address, or 0 if the library lacks it.
type symbols func(name string) uintptr

// binder fills in functions, and remembers one that is missing.
type binder struct {
	lookup  symbols
	missing string
}

func bindTo[F any](b *binder, function *F, name string) {
	if address := b.lookup("hackrf_" + name); address != 0 {
		purego.RegisterFunc(function, address)
	} else {
		b.missing = "hackrf_" + name
	}
}

func bind(file string, lookup symbols) (*library, error) {
	l, needed, optional := new(library), &binder{lookup: lookup}, &binder{lookup: lookup}
	bindTo(needed, &l.release, "library_release")
	bindTo(needed, &l.errorName, "error_name")
	bindTo(needed, &l.boardName, "board_id_name")
	bindTo(needed, &l.init, "init")
	bindTo(needed, &l.exit, "exit")
	bindTo(needed, &l.list, "device_list")
	bindTo(needed, &l.freeList, "device_list_free")
	bindTo(needed, &l.open, "device_list_open")
	bindTo(needed, &l.close, "close")
	bindTo(needed, &l.readBoardID, "board_id_read")
	bindTo(needed, &l.readFirmware, "version_string_read")
	bindTo(needed, &l.setRate, "set_sample_rate_manual")
	bindTo(needed, &l.setFrequency, "set_freq")
	bindTo(needed, &l.setFilter, "set_baseband_filter_bandwidth")
	bindTo(needed, &l.setTXGain, "set_txvga_gain")
	bindTo(needed, &l.setLNA, "set_lna_gain")
	bindTo(needed, &l.setVGA, "set_vga_gain")
	bindTo(needed, &l.setAmp, "set_amp_enable")
	bindTo(needed, &l.setBiasTee, "set_antenna_enable")
	bindTo(needed, &l.startTX, "start_tx")
	bindTo(needed, &l.startRX, "start_rx")
	bindTo(needed, &l.stopTX, "stop_tx")
	bindTo(needed, &l.stopRX, "stop_rx")
	bindTo(needed, &l.isStreaming, "is_streaming")
	bindTo(optional, &l.enableFlush, "enable_tx_flush")
	bindTo(optional, &l.onCompletion, "set_tx_block_complete_callback")
	bindTo(optional, &l.readM0State, "get_m0_state")
	if optional.missing != "" {
		l.enableFlush, l.onCompletion = nil, nil
	}
	if needed.missing != "" {
		return nil, fmt.Errorf("%s has no function %s: install libhackrf 2021.03 or later", file, needed.missing)
	}
	return l, nil
}

// Release names the libhackrf that is installed. It touches no radio.
func Release() (string, error) {
	l, err := load()
	if err != nil {
		return "", err
	}
	return l.release(), nil
}

// enter starts the library's USB context for one more user, who must leave.
func (l *library) enter() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.check(l.init()); err != nil {
		return fmt.Errorf("no HackRF can be reached, because USB is not available (%w): in a container or a virtual machine, pass the device through", err)
	}
	l.users++
	return nil
}

func (l *library) leave() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.users--; l.users == 0 {
		l.exit()
	}
}

// check must follow its call at once: the text of a USB error is that of the latest.
func (l *library) check(s status) error {
	if s == success {
		return nil
	}
	return errors.New(l.errorName(s))
}

var errNoAnswer = errors.New("the HackRF does not answer: press its reset button or plug it in again")

// within runs calls, and leaves them behind if they take longer than limit.
// It counts ticks, so that time for which the process was stopped does not count.
func within(limit time.Duration, calls func() error) error {
	result := make(chan error, 1)
	go func() { result <- calls() }()
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for range limit / tick {
		select {
		case err := <-result:
			return err
		case <-ticker.C:
		}
	}
	return errNoAnswer
}
