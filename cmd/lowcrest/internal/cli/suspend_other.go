//go:build !unix

package cli

// RefuseSuspension has nothing to do where the terminal cannot suspend a program.
func RefuseSuspension() {}
