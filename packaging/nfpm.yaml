# packaging/build.sh sets the variables.
name: spacegw
arch: ${NFPM_ARCH}
version: ${VERSION}
section: net
priority: optional
maintainer: ${MAINTAINER}
license: Apache-2.0
description: |
  Gateway between Ethernet and space links
  spacegw packs the frames of a TAP interface into SDA OISL, NGSLP, USLP,
  CCSDS TM, TC, AOS, Skylink or ISS HRDL frames, and ships them through a serial, SPI,
  raw-socket, UDP, TCP or ZeroMQ modem, with ARQ and ranging.
umask: 0o022

contents:
  - {src: "${BINARY}", dst: /usr/bin/spacegw, expand: true}
  - {src: systemd/spacegw.service, dst: /lib/systemd/system/spacegw.service, packager: deb}
  - {src: systemd/spacegw.service, dst: /usr/lib/systemd/system/spacegw.service, packager: rpm}
  - {src: packaging/host/60-spacegw.rules, dst: /lib/udev/rules.d/60-spacegw.rules, packager: deb}
  - {src: packaging/host/60-spacegw.rules, dst: /usr/lib/udev/rules.d/60-spacegw.rules, packager: rpm}
  - {src: packaging/host/70-spacegw.network, dst: /lib/systemd/network/70-spacegw.network, packager: deb}
  - {src: packaging/host/70-spacegw.network, dst: /usr/lib/systemd/network/70-spacegw.network, packager: rpm}
  - {src: packaging/host/70-spacegw.link, dst: /lib/systemd/network/70-spacegw.link, packager: deb}
  - {src: packaging/host/70-spacegw.link, dst: /usr/lib/systemd/network/70-spacegw.link, packager: rpm}
  - {src: packaging/host/70-spacegw.conf, dst: /usr/lib/NetworkManager/conf.d/70-spacegw.conf}
  - {dst: /etc/spacegw, type: dir}
  - {src: configs/spacegw.yaml, dst: /etc/spacegw/spacegw.yaml, type: "config|noreplace"}
  - {dst: /usr/share/spacegw, type: dir}
  - {src: packaging/spacegw.lua, dst: /usr/share/spacegw/spacegw.lua}
  - {dst: /usr/share/doc/spacegw, type: dir}
  - {src: README.md, dst: /usr/share/doc/spacegw/README.md}
  - {src: CONTRIBUTING.md, dst: /usr/share/doc/spacegw/CONTRIBUTING.md}
  - {src: LICENSE, dst: /usr/share/doc/spacegw/copyright}
  - {src: docs, dst: /usr/share/doc/spacegw/docs, type: tree}
  - {dst: /usr/share/doc/spacegw/configs, type: dir}
  - {src: configs/*.yaml, dst: /usr/share/doc/spacegw/configs/}
  - {src: "${STAGE}/man/*.5.gz", dst: /usr/share/man/man5/, expand: true}
  - {src: "${STAGE}/man/*.8.gz", dst: /usr/share/man/man8/, expand: true}
  - {src: "${STAGE}/completion.bash", dst: /usr/share/bash-completion/completions/spacegw, expand: true}
  - {src: "${STAGE}/completion.fish", dst: /usr/share/fish/vendor_completions.d/spacegw.fish, expand: true}
  - {src: "${STAGE}/completion.zsh", dst: /usr/share/zsh/vendor-completions/_spacegw, expand: true, packager: deb}
  - {src: "${STAGE}/completion.zsh", dst: /usr/share/zsh/site-functions/_spacegw, expand: true, packager: rpm}

scripts:
  postinstall: packaging/scripts/postinstall.sh
  preremove: packaging/scripts/preremove.sh
  postremove: packaging/scripts/postremove.sh

overrides:
  deb:
    depends: [passwd, init-system-helpers]
    recommends: [iproute2]
  rpm:
    depends: [/usr/sbin/useradd]
