# The spacecraft's end of the links in Yamcs's example "ccsds-frames": it takes Yamcs's
# commands under COP-1, and sends it telemetry in AOS frames. See docs/guides/yamcs.md.
links:
  - name: yamcs
    ports:                          # the flight software: one space packet a datagram
      - {type: udp, local: "127.0.0.1:10015", remote: "127.0.0.1:10025"}
    receive:                        # Yamcs's UdpTcFrameLink
      protocol: tc
      layer: line                   # cltuEncoding: BCH; frame, if Yamcs has no cltuEncoding
      modem: {type: udp, local: "127.0.0.1:10018"}
      tc:
        scid: 0xAB
        channels: [{id: 0, carries: packets, reliable: true}]   # useCop1: true
    send:                           # Yamcs's UdpTmFrameLink
      protocol: aos
      layer: frame                  # one frame a datagram, without marker or coding
      rate: 1M
      modem: {type: udp, remote: "127.0.0.1:10017"}
      aos:
        scid: 0xAB
        frame_length: 1115
        fhec: true                  # frameHeaderErrorControlPresent: true
        ocf: true                   # ocfPresent: true
        fecf: crc16                 # errorDetection: CRC16
        channels: [{id: 0, carries: packets}]
