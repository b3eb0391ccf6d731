package simd

import (
	"encoding/binary"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/lowcrest/lowcrest/internal/testenv"
)

// assembly returns the text of every file of assembly for an architecture.
func assembly(t *testing.T, arch string) string {
	t.Helper()
	var all strings.Builder
	err := filepath.WalkDir("../../..", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(name, "_"+arch+".s") {
			return err
		}
		text, err := os.ReadFile(name)
		all.Write(text)
		return err
	})
	if err != nil || all.Len() == 0 {
		t.Fatalf("no assembly for %s: %v", arch, err)
	}
	return all.String()
}

// The generator encodes NEON itself, and says in a comment what it meant.
func TestNEONWordsAreWhatTheirCommentsSay(t *testing.T) {
	objdump := testenv.Program(t, "aarch64-linux-gnu-objdump")
	var code []byte
	var meant []string
	for line := range strings.Lines(assembly(t, "arm64")) {
		if rest, found := strings.CutPrefix(line, "\tWORD $"); found {
			digits, comment, _ := strings.Cut(strings.TrimSpace(rest), " // ")
			word, err := strconv.ParseUint(digits, 0, 32)
			if err != nil {
				t.Fatal(err)
			}
			code, meant = binary.LittleEndian.AppendUint32(code, uint32(word)), append(meant, comment)
		}
	}
	file := filepath.Join(t.TempDir(), "words")
	if err := os.WriteFile(file, code, 0o600); err != nil {
		t.Fatal(err)
	}
	listing, err := exec.CommandContext(t.Context(), objdump, "-D", "-z", "-b", "binary", "-m", "aarch64", file).Output()
	if err != nil {
		t.Fatal(err)
	}
	lines := regexp.MustCompile(`(?m)^ *\w+:\t(\w{8}) \t(.*)$`).FindAllStringSubmatch(spellLists(string(listing)), -1)
	if len(lines) != len(meant) || len(meant) == 0 {
		t.Fatalf("%d instructions from %d words", len(lines), len(meant))
	}
	for i, line := range lines {
		if got := strings.Join(strings.Fields(line[2]), " "); got != meant[i] {
			t.Fatalf("%s is %q, not %q", line[1], got, meant[i])
		}
	}
}

// spellLists writes out each range of registers, since versions of objdump differ in which lists they shorten.
func spellLists(listing string) string {
	span := regexp.MustCompile(`v(\d+)(\.\w+)-v(\d+)\.\w+`)
	return span.ReplaceAllStringFunc(listing, func(text string) string {
		parts := span.FindStringSubmatch(text)
		first, _ := strconv.Atoi(parts[1])
		last, _ := strconv.Atoi(parts[3])
		var names []string
		for n := first; n <= last; n++ {
			names = append(names, fmt.Sprint("v", n, parts[2]))
		}
		return strings.Join(names, ", ")
	})
}

// Linux under qemu would not notice the loss of Apple's R18.
func TestNEONKernelsLeaveReservedRegistersAlone(t *testing.T) {
	if name := regexp.MustCompile(`\b[Rxw](1[678]|2[789]|30)\b`).FindString(assembly(t, "arm64")); name != "" {
		t.Errorf("a kernel uses %s", name)
	}
}
