// Lowcrest turns bytes into a low-PAPR LTE uplink signal, sends it to a HackRF,
// a file or a socket, measures it through an amplifier model, and decodes it.
//
// Run "lowcrest help" for the commands.
package main

import (
	"os"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
)

func main() {
	os.Exit(lowcrest().Run(cli.UntilSignal(), cli.Env{Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr}, os.Args[1:]))
}

func lowcrest() *cli.Program {
	return cli.NewProgram(
		txCommand(), rxCommand(), checkCommand(), calibrateCommand(), channelCommand(), playCommand(), devicesCommand(),
		compareCommand(), berCommand(), gdftCommand(), reproduceCommand(),
		versionCommand(),
	)
}
