package radio

import "testing"

func TestBitsAreTheConvertersOrTheIntegers(t *testing.T) {
	for format, want := range map[Format]int{CS8: 8, CU8: 8, CS16: 16, "cs16_be": 16, "cs32": 32, CF32: 0, "cf64": 0, "": 0} {
		if got := (Endpoint{Format: format}).Bits(); got != want {
			t.Errorf("%q has %d bits, want %d", format, got, want)
		}
	}
	if got := (Endpoint{Format: CS16, Driver: &Driver{Bits: 12}}).Bits(); got != 12 {
		t.Errorf("a radio of 12 bits has %d", got)
	}
}
