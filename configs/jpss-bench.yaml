# Plays NOAA-21 to a station under test: CADUs at 25 Mbit/s, with fill frames
# whenever no packet waits.
links:
  - name: noaa21
    protocol: jpss2
    direction: send
    modem: {type: udp, remote: "192.0.2.2:7001"}
    aos:
      channels:                 # the spacecraft's own virtual channels
        - {id: 0, priority: 1}  # housekeeping: every APID not listed below
        - {id: 1, apids: [450-543]}     # ATMS
        - {id: 6, apids: [1200-1449]}   # CrIS
        - {id: 11, apids: [544-649]}    # OMPS
        - {id: 16, apids: [650-899]}    # VIIRS
    ports:
      - {type: tcp, listen: "127.0.0.1:5001"}   # space packets, back to back
