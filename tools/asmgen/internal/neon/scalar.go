package neon

import (
	"fmt"
	"slices"
)

// Register is a general register.
type Register struct{ *register }

// order is written by every scalar instruction, which keeps them in sequence and so the flags right.
var order = &register{}

func emitGo(format string, reads, writes []*register) *instruction {
	return emit(&instruction{reads: reads, writes: append(slices.Clone(writes), order), latency: 1, text: func() string {
		var names []any
		for _, r := range slices.Concat(reads, writes) {
			names = append(names, fmt.Sprint("R", r.number))
		}
		return "\t" + fmt.Sprintf(format, names...) + "\n"
	}})
}

func general(rs []Register) (all []*register) {
	for _, r := range rs {
		all = append(all, r.register)
	}
	return all
}

// Scalar emits an instruction in Go's syntax, with a %s for each source and a last one for its result.
func Scalar(format string, sources ...Register) Register {
	result := Register{&register{bank: generals}}
	Update(result, format, sources...)
	return result
}

// Update is Scalar with the result in dst.
func Update(dst Register, format string, sources ...Register) {
	emitGo(format, general(sources), []*register{dst.register})
}

// Compare emits an instruction in Go's syntax that only sets the flags.
func Compare(format string, sources ...Register) { emitGo(format, general(sources), nil) }

// Clone copies r.
func (r Register) Clone() Register { return Scalar("MOVD %s, %s", r) }

// Times returns r·factor.
func (r Register) Times(factor int) Register {
	return Scalar("MUL %s, %s, %s", Scalar(fmt.Sprintf("MOVD $%d, %%s", factor)), r)
}

// Advance adds bytes to each pointer.
func Advance(bytes int, pointers ...Register) {
	for _, pointer := range pointers {
		Update(pointer, fmt.Sprintf("ADD $%d, %%s, %%s", bytes), pointer)
	}
}

// NextIndex reads an unsigned number of so many bytes, and moves the pointer past it.
func NextIndex(bytes int, pointer Register) Register {
	index := Scalar(fmt.Sprintf("%s.P %d(%%s), %%s", moves[int64(bytes)], bytes), pointer)
	in := current.body[len(current.body)-1]
	in.writes, in.load, in.latency = append(in.writes, pointer.register), true, loadLatency
	return index
}

// Label marks the target of a Branch.
func Label(name string) {
	emit(&instruction{label: name, text: func() string { return "\n" + name + ":\n" }})
}

// Branch emits a jump such as "BNE" or "CBZ %s,".
func Branch(format, label string, sources ...Register) {
	emitGo(format+" "+label, general(sources), nil).target = label
}

// CountDown takes step from count and sets the flags.
func CountDown(count Register, step int) {
	Update(count, fmt.Sprintf("SUBS $%d, %%s, %%s", step), count)
}

// Repeat emits a loop that runs body count times and uses count up. count must be positive.
func Repeat(label string, count Register, body func()) {
	Label(label)
	body()
	CountDown(count, 1)
	Branch("BNE", label)
}

// While emits a loop that runs body for each whole step in count, and leaves the rest there.
func While(label string, count Register, step int, body func()) {
	CountDown(count, step)
	Branch("BLT", label+"Done")
	Label(label)
	body()
	CountDown(count, step)
	Branch("BGE", label)
	Label(label + "Done")
	Advance(step, count)
}
