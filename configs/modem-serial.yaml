# A flatsat on a serial cable, and a KISS TNC on a second port.
links:
  - name: flatsat
    protocol: oisl
    interface: {name: sgw0, addresses: [198.51.100.1/30]}
    modem:
      type: serial
      device: /dev/ttyUSB0      # a name under /dev/serial/by-id survives replugging
      baud: 921600              # the rate follows: 737.28 kbit/s
      flow: rtscts

  - name: radio
    protocol: oisl
    interface: {name: sgw1, addresses: [198.51.100.5/30]}
    layer: frame                # the TNC does the coding; frames cross the port as KISS
    rate: 38400                 # on the air, so that nothing piles up in the TNC
    modem:
      type: serial
      device: /dev/ttyUSB1
      baud: 115200
      kiss: {port: 0, full_duplex: true}
