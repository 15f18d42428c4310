# An OISL link whose optical terminal has a controller. Data flows only once that
# reports tracking; see docs/reference/pat.md. The other end takes `role: follow` and
# `wavelength: B`, with the same times.
links:
  - name: sat1
    protocol: oisl
    interface:
      name: sgw0
      addresses: [198.51.100.1/30]
    modem: {type: udp, local: "192.0.2.1:7001", remote: "192.0.2.2:7001", max_datagram: auto}
    oisl:
      arq: {holdoff_frames: 512, max_retx: 3}   # reaches 6,100 km
      pat:
        # With a start time, the gateway joins this schedule whenever it starts.
        # Without one, it waits for `spacegw pat start`.
        start: 2027-01-01T00:00:00Z
        period: 60s                 # between attempts
        preparation: 10s            # that both terminals need before an attempt
        role: lead
        wavelength: A
        tone: on
        cone_urad: 1000
        spiral_urad_per_ms: 10
        spiral_separation_urad: 50  # the spiral then takes 6.3 s
        fine_view_urad: 100         # a hit that leaves this cone ends Phase 2
        phase_1a: 10s
        phase_1b: 10s
        max_phase_2: 10s
        max_fine: 10s
