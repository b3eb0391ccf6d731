package simd

import (
	"strings"
	"testing"
)

func TestEnvironmentCapsThePath(t *testing.T) {
	for _, path := range All() {
		t.Setenv(Variable, strings.ToUpper(path.String()))
		if got := Best(); got != path {
			t.Errorf("Best() = %v, want %v", got, path)
		}
	}
}

func TestUnknownPathNamesTheValidOnes(t *testing.T) {
	t.Setenv(Variable, "sse")
	if _, err := Limit(); err == nil || !strings.Contains(err.Error(), "avx2") {
		t.Errorf("Limit() error = %v, want the list of paths", err)
	}
}
