# Modems across a network: an FPGA on a dedicated Ethernet port, and a software radio.
links:
  - name: optical
    protocol: oisl
    interface: {name: sgw0, addresses: [198.51.100.1/30]}
    modem:
      type: raw
      device: eth1
      peer: "02:00:00:00:00:02" # left out: broadcast, and any sender is heard

  - name: sdr
    protocol: oisl
    interface: {name: sgw1, addresses: [198.51.100.5/30]}
    rate: 2M                    # what the radio sends
    modem: {type: tcp, connect: "192.0.2.2:5000"}
