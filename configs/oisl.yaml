# One end of an OISL link through a UDP modem. The other end swaps the two
# modem addresses and takes 198.51.100.2/30.
links:
  - name: sat1
    protocol: oisl
    interface:
      name: sgw0
      addresses: [198.51.100.1/30]
    modem: {type: udp, local: "192.0.2.1:7001", remote: "192.0.2.2:7001", max_datagram: auto}
    rate: 312.5M                # line bits a second, or unpaced
    oisl:
      arq:                      # the same at both ends
        holdoff_frames: 256     # 20 ms at this rate: must exceed the round trip
        max_retx: 3             # 0 switches ARQ off
