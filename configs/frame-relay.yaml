# An orbiter, spacecraft 1, that relays the frames of a rover, spacecraft 7, without
# opening them. Earth has `destination_scid: 7` and the rover `scid: 7`. Both add
# `accept_scids: [1, 7]`, since they also hear the orbiter's own frames.
links:
  - name: earth
    protocol: ngslp
    modem: {type: udp, local: "192.0.2.1:7001", remote: "192.0.2.2:7001", max_datagram: auto}
    ngslp:
      scid: 1
      relay: [{scid: 7, as: destination, link: surface}]
  - name: surface
    protocol: ngslp
    modem: {type: udp, local: "203.0.113.1:7002", remote: "203.0.113.2:7002", max_datagram: auto}
    ngslp:
      scid: 1
      relay: [{scid: 7, as: source, link: earth}]
