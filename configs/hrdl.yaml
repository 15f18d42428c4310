# A payload on the station's High Rate Data Link. It sends IP and its own packets.
links:
  - name: downlink
    protocol: hrdl
    direction: send             # a fibre is simplex; leave out if there is one each way
    interface: {name: sgw0, mode: tun, addresses: [198.51.100.1/30]}   # with tap, ARP would get no answer
    modem: {type: udp, remote: "192.0.2.2:7001", max_datagram: auto}
    ports:                      # whole packets of 100 to 4096 bytes, with the station's secondary header
      - {type: tcp, listen: "127.0.0.1:5001"}
    hrdl:
      allocated_rate: 43.195M   # `spacegw link rate downlink 20M` changes it while running
      apid: 1024                # of the interface's traffic
