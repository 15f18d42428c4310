# spacegw's configuration. After a change:
#
#   spacegw check && sudo systemctl reload-or-restart spacegw
#
# /usr/share/doc/spacegw has the manual in docs/, and an example for each protocol
# and modem in configs/.

# The status page and Prometheus metrics. They are read-only, and have no password.
#http: 127.0.0.1:9740

# Put a list like the one below in place of this empty one.
links: []

#links:
#  - name: sat1
#    protocol: oisl
#    interface: {name: sgw0, addresses: [198.51.100.1/30]}
#    modem: {type: udp, local: "192.0.2.1:7001", remote: "192.0.2.2:7001", max_datagram: auto}
