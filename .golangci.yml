version: "2"
run:
  tests: true
linters:
  default: standard
  enable: [depguard, errorlint, gocritic, misspell, unconvert, copyloopvar, durationcheck, nilnesserr, wastedassign]
  settings:
    depguard: # the import rules of docs/architecture.md
      rules:
        tunnel:
          files: ["${base-path}/tunnel/**"]
          deny:
            - {pkg: spacegw/encap, desc: imports run one way}
            - {pkg: spacegw/pnt, desc: imports run one way}
            - {pkg: spacegw/hwio, desc: imports run one way}
            - {pkg: spacegw/linkmgr, desc: imports run one way}
        encap:
          files: ["${base-path}/encap/**"]
          deny:
            - {pkg: spacegw/tunnel, desc: imports run one way}
            - {pkg: spacegw/pnt, desc: imports run one way}
            - {pkg: spacegw/hwio, desc: imports run one way}
            - {pkg: spacegw/linkmgr, desc: imports run one way}
        pnt:
          files: ["${base-path}/pnt/**"]
          deny:
            - {pkg: spacegw/tunnel, desc: imports run one way}
            - {pkg: spacegw/encap, desc: imports run one way}
            - {pkg: spacegw/hwio, desc: imports run one way}
            - {pkg: spacegw/linkmgr, desc: imports run one way}
        hwio:
          files: ["${base-path}/hwio/**"]
          deny:
            - {pkg: spacegw/tunnel, desc: imports run one way}
            - {pkg: spacegw/encap, desc: imports run one way}
            - {pkg: spacegw/pnt, desc: imports run one way}
            - {pkg: spacegw/linkmgr, desc: imports run one way}
        foundations:
          files: ["${base-path}/internal/**"]
          deny:
            - {pkg: spacegw/tunnel, desc: foundations import no top-level package}
            - {pkg: spacegw/encap, desc: foundations import no top-level package}
            - {pkg: spacegw/pnt, desc: foundations import no top-level package}
            - {pkg: spacegw/hwio, desc: foundations import no top-level package}
            - {pkg: spacegw/linkmgr, desc: foundations import no top-level package}
            - {pkg: spacegw/systemd, desc: foundations import no top-level package}
        testkit:
          files: ["!$test", "!${base-path}/internal/testkit/**", "$all"]
          deny:
            - {pkg: spacegw/internal/testkit, desc: only tests import it}
        engine:
          files: ["${base-path}/linkmgr/**", "!$test", "!${base-path}/linkmgr/internal/protocol/**", "!${base-path}/linkmgr/internal/setup/profiles.go"]
          deny:
            - {pkg: spacegw/linkmgr/internal/protocol, desc: go through the table in setup/profiles.go}
        oisl:
          files: ["${base-path}/linkmgr/internal/protocol/oisl/**"]
          deny:
            - {pkg: spacegw/linkmgr/internal/protocol/ccsds, desc: families stand apart}
            - {pkg: spacegw/linkmgr/internal/protocol/skylink, desc: families stand apart}
            - {pkg: spacegw/linkmgr/internal/protocol/hrdl, desc: families stand apart}
        ccsds:
          files: ["${base-path}/linkmgr/internal/protocol/ccsds/**"]
          deny:
            - {pkg: spacegw/linkmgr/internal/protocol/oisl, desc: families stand apart}
            - {pkg: spacegw/linkmgr/internal/protocol/skylink, desc: families stand apart}
            - {pkg: spacegw/linkmgr/internal/protocol/hrdl, desc: families stand apart}
        skylink:
          files: ["${base-path}/linkmgr/internal/protocol/skylink/**"]
          deny:
            - {pkg: spacegw/linkmgr/internal/protocol/oisl, desc: families stand apart}
            - {pkg: spacegw/linkmgr/internal/protocol/ccsds, desc: families stand apart}
            - {pkg: spacegw/linkmgr/internal/protocol/hrdl, desc: families stand apart}
        hrdl:
          files: ["${base-path}/linkmgr/internal/protocol/hrdl/**"]
          deny:
            - {pkg: spacegw/linkmgr/internal/protocol/oisl, desc: families stand apart}
            - {pkg: spacegw/linkmgr/internal/protocol/ccsds, desc: families stand apart}
            - {pkg: spacegw/linkmgr/internal/protocol/skylink, desc: families stand apart}
    misspell:
      ignore-rules: [synch]
  exclusions:
    generated: strict
    presets: [std-error-handling]
