//go:build !unix

package cli

// refuseSuspension has nothing to do where the terminal cannot suspend a program.
func refuseSuspension() {}
