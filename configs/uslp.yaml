# One end of a USLP link with frames of one length, sent at a constant rate. The other
# end swaps the modem addresses and the two keys, and takes 198.51.100.2/30.
links:
  - name: sat1
    protocol: uslp
    interface:
      name: sgw0
      mode: tun                     # IP over CCSDS, as other gateways send it
      addresses: [198.51.100.1/30]
    modem: {type: udp, local: "192.0.2.1:7001", remote: "192.0.2.2:7001"}
    rate: 25M
    ports:
      - {type: udp, local: "127.0.0.1:10025", remote: "127.0.0.1:10015"}   # one space packet a datagram
    uslp:
      scid: 42
      frame_length: 1115
      coding: {rs_interleave: 5, randomize: true}
      channels:
        - id: 0
          carries: [ip, packets]
          reliable: true
          security:                 # make each key with `spacegw keygen FILE`
            send_key_file: /etc/spacegw/up.key
            receive_key_file: /etc/spacegw/down.key
