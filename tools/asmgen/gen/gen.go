// Package gen holds what lowcrest's assembly generators share.
//
// Each generator is a main package beside this one. It emits its functions
// with [Func] and avo's build package, then calls [Write]. Package neon does the same for arm64. Running
// `go generate ./...` in this module remakes every kernel.
package gen

import (
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"
	"github.com/mmcloughlin/avo/reg"
)

// Func starts a function whose pointer arguments do not escape.
func Func(name, signature string) {
	build.TEXT(name, build.NOSPLIT, signature)
	build.Pragma("noescape")
}

// Return ends a function that used vector registers.
func Return() {
	build.VZEROUPPER()
	build.RET()
}

// Base loads the address of a slice parameter's first element.
func Base(param string) reg.Register { return build.Load(build.Param(param).Base(), build.GP64()) }

// Len loads the length of a slice parameter.
func Len(param string) reg.Register { return build.Load(build.Param(param).Len(), build.GP64()) }

// Int loads a 64-bit integer or pointer parameter.
func Int(param string) reg.Register { return build.Load(build.Param(param), build.GP64()) }

// Address is where a scalar parameter or result, or one part of it, lies in the frame.
func Address(component gotypes.Component) operand.Mem {
	basic, err := component.Resolve()
	must(err)
	return basic.Addr
}

// At is the memory offset bytes past the address in base.
func At(base reg.Register, offset int) operand.Mem { return operand.Mem{Base: base, Disp: offset} }

// Repeat emits a loop that runs body count times and uses count up. count must be positive.
func Repeat(label string, count reg.Register, body func()) {
	build.Label(label)
	body()
	build.DECQ(count)
	build.JNZ(operand.LabelRef(label))
}

// Advance adds bytes to each pointer.
func Advance(bytes int, pointers ...reg.Register) {
	for _, pointer := range pointers {
		build.ADDQ(operand.I32(int32(bytes)), pointer)
	}
}

// Write compiles all that was emitted into stem_amd64.s and its Go
// declarations, stem_amd64.go. dir is the package's path from the repository's
// root. The working directory must be the generator's, as go generate has it.
func Write(dir, stem string) {
	build.ConstraintExpr("!noasm")
	generator, err := os.Getwd()
	must(err)
	config := printer.Config{Pkg: filepath.Base(dir), Argv: []string{"go generate -C tools/asmgen ./" + filepath.Base(generator)}}
	create := func(suffix string) *os.File {
		file, err := os.Create(filepath.Join("../../..", dir, stem+suffix))
		must(err)
		return file
	}
	// avo keeps its global context private, so further passes can only join its own list.
	pass.Compile = pass.Concat(
		pass.Compile,
		pass.FunctionPass(checkRegisters),
		&pass.Output{Writer: create("_amd64.s"), Printer: printer.NewGoAsm(config)},
		&pass.Output{Writer: create("_amd64.go"), Printer: printer.NewStubs(config)},
	)
	must(flag.Set("out", os.DevNull))
	build.Generate()
}

func must(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

var avx512Register = regexp.MustCompile(`^(Z\d+|K\d|[XY](1[6-9]|[23]\d))$`)

// checkRegisters refuses a function with AVX2 in its name that needs AVX-512.
// avo hands out Y16 to Y31 without a word once the first sixteen are taken.
func checkRegisters(f *ir.Function) error {
	if !strings.Contains(f.Name, AVX2.Name) {
		return nil
	}
	for _, isa := range f.ISA {
		if strings.HasPrefix(isa, "AVX512") {
			return fmt.Errorf("%s uses %s", f.Name, isa)
		}
	}
	for _, instruction := range f.Instructions() {
		for _, r := range instruction.Registers() {
			if avx512Register.MatchString(r.Asm()) {
				return fmt.Errorf("%s uses %s, which AVX2 lacks", f.Name, r.Asm())
			}
		}
	}
	return nil
}
