# A direct-broadcast station for NOAA-21. For Suomi NPP and NOAA-20 use npp.
links:
  - name: noaa21
    protocol: jpss2
    direction: receive
    modem: {type: tcp, connect: "192.0.2.10:5555"}   # the demodulator
    input: soft                 # int8 symbols; leave out if it hands over CADUs
    ports:
      - {type: udp, remote: "192.0.2.20:5000", apids: [650-899]}   # VIIRS, one packet a datagram
      - {type: tcp, listen: "127.0.0.1:5001", channel: 6}          # CrIS, back to back
      - {type: file, write: /var/lib/spacegw/noaa21.pkts}          # everything
