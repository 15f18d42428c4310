# A ground station: slow, reliable and encrypted commands (TC) up, and a fast, coded stream
# of telemetry (TM) down. The spacecraft swaps `send` and `receive`, has `receive_key_file`
# in place of `send_key_file`, and takes 198.51.100.2/30. See docs/guides/ground-station.md.
links:
  - name: sat1
    interface: {name: sgw0, mode: tun, addresses: [198.51.100.1/30]}
    ports:                          # one space packet a datagram
      - {type: udp, local: "127.0.0.1:10025", remote: "127.0.0.1:10015"}
    send:
      protocol: tc
      rate: 64k
      modem: {type: udp, remote: "192.0.2.2:7002"}
      tc:
        scid: 171
        channels:
          - id: 0
            carries: [ip, packets]
            reliable: true          # COP-1; its reports come back in the telemetry's OCF
            security: {send_key_file: /etc/spacegw/up.key}
    receive:
      protocol: tm
      rate: 2M
      modem: {type: udp, local: "192.0.2.1:7001"}
      tm:
        scid: 171
        frame_length: 1115
        ocf: true
        coding: {rs_interleave: 5, randomize: true}
        channels: [{id: 0, carries: [ip, packets]}]
