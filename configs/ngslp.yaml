# The ground's end of an NGSLP link to spacecraft 42. The spacecraft swaps the modem
# addresses, takes 198.51.100.2/30, and has `scid: 42` in place of destination_scid.
links:
  - name: sat1
    protocol: ngslp
    interface:
      name: sgw0
      addresses: [198.51.100.1/30]
    modem: {type: udp, local: "192.0.2.1:7001", remote: "192.0.2.2:7001", max_datagram: auto}
    rate: 10M                       # line bits a second; unpaced if left out
    ports:
      - {type: udp, local: "127.0.0.1:5001", remote: "127.0.0.1:6001", channel: 2, subchannel: 0}
      - {type: udp, local: "127.0.0.1:5002", remote: "127.0.0.1:6002", channel: 2, subchannel: 1}
      - {type: udp, local: "127.0.0.1:5003", remote: "127.0.0.1:6003", carries: insert}
    ngslp:
      destination_scid: 42
      insert_service: true          # short messages that overtake everything else
      coding: {rs_interleave: 4, randomize: true}
      channels:
        - {id: 0, carries: ethernet, reliable: true}
        - {id: 1, carries: ethernet, dscp: [46], priority: 2}   # voice goes first, and is not resent
        - id: 2
          priority: 1
          subchannels:
            - {id: 0, carries: packets}                         # space packets
            - {id: 1, carries: messages, protocol_id: ltp}
