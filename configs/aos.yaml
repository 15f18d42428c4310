# One end of an AOS link that carries IP, and beside it a flight computer's space
# packets. The other end swaps the two modem addresses and takes 198.51.100.2/30.
links:
  - name: sat1
    protocol: aos
    interface:
      name: sgw0
      mode: tun                 # IP over CCSDS; tap carries Ethernet
      addresses: [198.51.100.1/30]
    modem: {type: udp, local: "192.0.2.1:7001", remote: "192.0.2.2:7001"}
    rate: 10M                   # kept constant with fill frames
    aos:                        # the same at both ends
      scid: 42
      coding: {rs_interleave: 5}   # frames of 5 x 223 bytes
      channels:
        - {id: 0, carries: packets, priority: 1}   # goes first
        - {id: 1, carries: ip}
    ports:                      # one space packet a datagram, as Yamcs and cFS use
      - {type: udp, channel: 0, local: "127.0.0.1:10025", remote: "127.0.0.1:10015"}
