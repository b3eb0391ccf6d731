version: "2"

run:
  timeout: 10m

linters:
  default: standard # errcheck, govet, ineffassign, staticcheck, unused
  enable:
    - asciicheck
    - bidichk
    - copyloopvar
    - dupl
    - durationcheck
    - errname
    - errorlint
    - gocheckcompilerdirectives
    - gocognit
    - gocritic
    - godox
    - intrange
    - makezero
    - nilerr
    - nilnesserr
    - nolintlint
    - reassign
    - revive
    - unconvert
    - unparam
    - usetesting
    - wastedassign
  settings:
    errcheck:
      exclude-functions:
        # Messages to a terminal have nowhere else to go; data is written through checked calls.
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
        # Closing an input loses nothing. Outputs end with outfile's Commit or a Sink's Close, which are checked.
        - (*os.File).Close
        - (io.Closer).Close
        - (io.ReadCloser).Close
        - (github.com/lowcrest/lowcrest/radio.Source).Close
        - (*github.com/lowcrest/lowcrest/link.Signal).Close
    gocognit:
      min-complexity: 40
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      enable-default-rules: true
      rules:
        - name: file-length-limit
          arguments: [{ max: 400 }]
        # avo and neon are made to be imported so, which lets a generator read like assembly.
        - name: dot-imports
          arguments:
            - allowed-packages: &assemblers
                - github.com/mmcloughlin/avo/build
                - github.com/mmcloughlin/avo/operand
                - github.com/lowcrest/lowcrest/tools/asmgen/internal/neon
    staticcheck:
      dot-import-whitelist: *assemblers
  exclusions:
    generated: strict

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
