# The ground's end of a link to cFS with the apps CI and TO on IO_LIB's frames. Ground software
# that was written for ci_lab and to_lab keeps its ports. See docs/guides/cfs.md.
links:
  - name: cfs
    ports:                          # one space packet a datagram
      - {type: udp, local: "127.0.0.1:1234", remote: "127.0.0.1:2234", channel: 0}
    send:
      protocol: tc
      modem: {type: udp, remote: "127.0.0.1:5010"}   # CI_CUSTOM_UDP_PORT
      tc:
        scid: 0x42                  # CFE_SPACECRAFT_ID
        fecf: none                  # HasFrameErrCtl in CI's channel table
        max_frame_length: 861       # its CLTU then fits CI's buffer of 1000 bytes
        send_unheard: true          # TO sends nothing until it is told to
        channels: [{id: 0, carries: packets, reliable: true}]
    receive:
      protocol: tm
      modem: {type: udp, local: "127.0.0.1:5011"}    # where TO is told to send
      tm:
        scid: 0x42                  # TO_CUSTOM_TF_SCID
        frame_length: 1000          # TO_CUSTOM_TF_SIZE
        fecf: none                  # TO_CUSTOM_TF_ERR_CTRL
        ocf: true
        coding: {rs_interleave: 0, randomize: false}   # the marker alone
        channels: [{id: 0, carries: packets}]
