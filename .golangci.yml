version: "2"
run:
  tests: true
linters:
  default: standard
  enable: [errorlint, gocritic, misspell, unconvert, copyloopvar, durationcheck, nilnesserr, wastedassign]
  settings:
    misspell:
      ignore-rules: [synch]
  exclusions:
    generated: strict
    presets: [std-error-handling]
