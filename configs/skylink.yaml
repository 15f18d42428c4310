# A ground station with a half-duplex UHF radio on a serial port. The satellite takes
# another identity and 198.51.100.2/30, and swaps nothing else.
links:
  - name: uhf
    protocol: skylink
    interface:
      name: sgw0
      mtu: 576                  # a packet then holds the radio for under a second
      addresses: [198.51.100.1/30]
    modem: {type: serial, device: /dev/ttyUSB0, baud: 115200}
    layer: line                 # frame, if the radio does the coding and speaks KISS
    rate: 9600                  # on the air, whatever the port's baud rate
    ports:                      # one command or telemetry packet a datagram
      - {type: udp, local: "127.0.0.1:5001", remote: "127.0.0.1:5000", channel: 0}
    skylink:
      identity: N0CALL          # this station's call sign
      key_file: /etc/spacegw/uhf.key   # the same at both ends: spacegw keygen
      channels:                 # VC 0 goes first
        - {id: 0, carries: packets, reliable: true}   # up to 177 bytes, as they are
        - {id: 1, carries: ethernet}                  # reliable by default
