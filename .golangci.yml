version: "2"
run:
  allow-parallel-runners: true
linters:
  enable:
    - bodyclose
    - copyloopvar
    - errorlint
    - gocritic
    - misspell
    - nolintlint
    - revive
    - unconvert
    - unparam
    - wastedassign
  settings:
    misspell:
      ignore-rules: [cancelled]
    errcheck:
      # A file or connection that was only read, or whose writes were checked, has nothing to report at its close.
      exclude-functions:
        - (io.Closer).Close
        - (io.ReadCloser).Close
        - (net.Conn).Close
        - (net.Listener).Close
        - (*os.File).Close
        - (*crypto/tls.Conn).Close
        - (*go.etcd.io/bbolt.DB).Close
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
  exclusions:
    rules:
      # A test's clean-up may fail unseen; what it asserts, it checks.
      - path: _test\.go
        linters: [errcheck]
formatters:
  enable: [gofmt]
