# The ground's end of a link to F Prime v4 with its default CCSDS settings. The flight software
# connects to port 50000, and the ground software gets space packets. See docs/guides/fprime.md.
links:
  - name: fprime
    layer: frame                    # no marker, no channel coding and no CLTU
    modem: {type: tcp, listen: "127.0.0.1:50000", framing: bare}
    timeout: 10s                    # F Prime sends no idle frames
    ports:
      - {type: tcp, connect: "127.0.0.1:50001"}   # space packets, back to back
    send:
      protocol: tc
      tc:
        scid: 0x44
        channels: [{id: 1, carries: packets}]     # not reliable: F Prime has no COP-1
    receive:
      protocol: tm
      tm:
        scid: 0x44
        frame_length: 1024
        fecf: crc16
        channels: [{id: 1, carries: packets}]
