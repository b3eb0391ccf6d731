package neon

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Bytes is the size of a vector.
const Bytes = 16

// Vector is a vector register.
type Vector struct{ *register }

func newVector() Vector { return Vector{&register{bank: vectors}} }

// Lane is one float32 of a vector.
type Lane struct {
	of    Vector
	index int
}

// Lane picks a float32.
func (v Vector) Lane(index int) Lane { return Lane{v, index} }

// Latencies, in issue slots.
const (
	integerLatency = 3
	floatLatency   = 5
	loadLatency    = 4
)

// fields gives the position in a word of each register that an instruction's syntax may name.
var fields = map[string]int{"<d>": 0, "<n>": 5, "<t>": 10, "<m>": 16}

// operands gives the register in each field.
type operands map[string]*register

// encode emits bits with the numbers of its operands filled in. syntax, the
// word's comment, is GNU's with a field's name for each number.
func encode(syntax string, bits uint32, o operands, in instruction) *instruction {
	in.text = func() string {
		word, comment := bits, syntax
		for name, r := range o {
			if shift, encoded := fields[name]; encoded {
				word |= uint32(r.number) << shift
			}
			comment = strings.ReplaceAll(comment, name, strconv.Itoa(r.number))
		}
		return fmt.Sprintf("\tWORD $0x%08x // %s\n", word, comment)
	}
	return emit(&in)
}

// compute emits an instruction that sets dst from the fields n and m.
func compute(syntax string, bits uint32, dst *register, sources ...*register) *instruction {
	o, latency := operands{"<d>": dst}, integerLatency
	for i, r := range sources {
		o[[]string{"<n>", "<m>"}[i]] = r
	}
	if syntax[0] == 'f' || strings.Contains(syntax, "cvtf") {
		latency = floatLatency
	}
	return encode(syntax, bits, o, instruction{reads: sources, writes: []*register{dst}, latency: latency})
}

// fresh is compute into a new register.
func fresh(syntax string, bits uint32, sources ...*register) Vector {
	result := newVector()
	compute(syntax, bits, result.register, sources...)
	return result
}

// modify is compute for an instruction that reads dst too.
func modify(syntax string, bits uint32, dst Vector, sources ...*register) Vector {
	in := compute(syntax, bits, dst.register, sources...)
	in.reads = append(in.reads, dst.register)
	return dst
}

// Assign makes the instruction that has just made result write to dst instead. Loops carry values so.
func Assign(dst, result Vector) {
	in := current.body[len(current.body)-1]
	at := slices.Index(in.writes, result.register)
	if at < 0 || slices.Contains(in.reads, result.register) {
		panic("neon: Assign needs a fresh result")
	}
	text := in.text
	in.writes[at], in.text = dst.register, func() string {
		result.number = dst.number
		return text()
	}
}

// Copy returns x in a register that may be overwritten. It costs nothing if x is not used again.
func Copy(x Vector) Vector {
	y := fresh("mov v<d>.16b, v<n>.16b", 0x4ea01c00, x.register, x.register)
	in := current.body[len(current.body)-1]
	move := in.text
	y.copyOf, in.latency, in.text = x.register, 1, func() string {
		if y.number == x.number {
			return ""
		}
		return move()
	}
	return y
}

// consecutive makes a list of vectors, and returns its syntax and its operands, the first in field.
// It copies any vector that is bound to another list.
func consecutive(vs []Vector, arrangement, field string) (syntax string, o operands, list []*register) {
	for _, v := range vs {
		list = append(list, v.register)
	}
	if !slices.Equal(list[0].list, list) {
		for i, v := range vs {
			if v.list != nil {
				list[i] = Copy(v).register
			}
			list[i].list = list
		}
	}
	o = operands{}
	var names []string
	for i, r := range list {
		if i > 0 {
			field = fmt.Sprintf("<%d>", i)
		}
		o[field], names = r, append(names, "v"+field+"."+arrangement)
	}
	return "{" + strings.Join(names, ", ") + "}", o, list
}
