# Two links to one site. Traffic takes the optical link while it is up, and otherwise
# the radio. Both ends need: sysctl net.ipv4.conf.all.ignore_routes_with_linkdown=1
links:
  - name: optical
    protocol: oisl
    interface:
      name: sgw0
      addresses: [198.51.100.1/30]
      routes: [{to: 203.0.113.0/24, via: 198.51.100.2, metric: 100}]
    modem: {type: raw, device: eth1}

  - name: radio
    protocol: oisl
    interface:
      name: sgw1
      addresses: [198.51.100.5/30]
      routes: [{to: 203.0.113.0/24, via: 198.51.100.6, metric: 200}]
    modem: {type: serial, device: /dev/ttyUSB0, baud: 921600}
