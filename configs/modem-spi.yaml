# An FPGA on a flight computer's SPI bus.
links:
  - name: crosslink
    protocol: oisl
    interface: {name: sgw0, addresses: [198.51.100.1/30]}
    rate: 10M                   # below the clock: the bus pauses between transfers
    modem:
      type: spi
      device: /dev/spidev0.0
      speed: 20 MHz
      mode: 0
      ready:                    # without it, the bus is polled every millisecond
        chip: /dev/gpiochip0
        line: 17
