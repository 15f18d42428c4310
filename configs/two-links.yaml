# Two links in one gateway: a routed one, and one that joins a LAN's bridge.
http: 127.0.0.1:9740            # read-only status
links:
  - name: fore
    protocol: oisl
    interface:
      name: sgw0
      mtu: 9000
      addresses: [198.51.100.1/30, "2001:db8:1::1/64"]
      routes:
        - {to: 203.0.113.0/24, via: 198.51.100.2, metric: 10}
    modem: {type: udp, local: "192.0.2.1:7001", remote: "192.0.2.2:7001", max_datagram: auto}
    rate: 1250M

  - name: aft
    protocol: oisl
    interface: {name: sgw1, bridge: br0}    # br0 must exist
    modem: {type: udp, local: "192.0.2.1:7002", remote: "192.0.2.3:7002"}
    layer: frame                # this terminal does its own channel coding; its frames of 1928 bytes want jumbo frames
