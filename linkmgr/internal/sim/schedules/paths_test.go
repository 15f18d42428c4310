package schedules

import (
	"testing"
	"time"

	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
)

// offerSteadily adds a packet to a flow at each gap. each, if set, is called before it.
func offerSteadily(w *sim.World, flow *sim.Flow, gap, length time.Duration, each func()) {
	for end := w.Elapsed() + length; w.Elapsed() < end; w.Run(gap) {
		if each != nil {
			each()
		}
		flow.Count++
	}
}

func TestRepairCarriesEveryDatagramThroughFadesOnAOneWayLink(t *testing.T) {
	const settings = "frame_length: 1115, fecf: crc16, channels: [{id: 0, carries: packets}]"
	for name, load := range map[string]struct {
		gap                   time.Duration
		leastBytes, mostBytes int
	}{
		"nearly full": {7 * ms, 1000, 1000}, "mixed sizes": {6 * ms, 20, 1400}, "small": {ms, 60, 100}, "sparse": {330 * ms, 20, 1400},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := sim.New(t, repaired(station("aos", 2e6, settings, frameLayer, portsOnly, sendOnly), 30, time.Second),
				repaired(station("aos", 2e6, settings, frameLayer, portsOnly, receiveOnly), 30, time.Second))
			flow := w.A.Offer(session.Route{Cargo: session.Packets}, 0, load.leastBytes, load.mostBytes)
			w.Run(time.Second)
			// The traffic begins in a fade, and ends with one.
			offerSteadily(w, flow, load.gap, 20100*ms, func() {
				if w.A.Out.Loss = 0; (w.Elapsed()-time.Second)%(2*time.Second) < 100*ms {
					w.A.Out.Loss = 1
				}
			})
			w.A.Out.Loss = 0
			w.RunUntil("every datagram", 2*time.Second, flow.Complete)
			if totals := w.B.Status().Repair; totals.Repaired == 0 || totals.Unrepaired > 0 {
				t.Errorf("repair reports %+v", totals)
			}
		})
	}
}

func TestRepairMendsLossOnEveryProtocol(t *testing.T) {
	messages, packets, ip := session.Route{Cargo: session.Messages}, session.Route{Cargo: session.Packets}, session.Route{Cargo: session.IP}
	tun := func(link *session.Link) { link.Interface = session.IP }
	radio := func(identity string) sim.Station {
		return coded(station("skylink", 38400, "identity: "+identity+", channels: [{id: 0, carries: packets}]", portsOnly))
	}
	for name, c := range map[string]struct {
		ends  []sim.Station
		route session.Route
		gap   time.Duration
	}{
		"oisl":    {[]sim.Station{station("oisl", 2e6, "")}, sim.Ethernet, 10 * ms},
		"ngslp":   {[]sim.Station{station("ngslp", 1e6, "", frameLayer)}, sim.Ethernet, 10 * ms},
		"uslp":    {[]sim.Station{station("uslp", 1e6, "", frameLayer, tun)}, ip, 10 * ms},
		"tm":      {[]sim.Station{station("tm", 1e6, "frame_length: 256, channels: [{id: 0, carries: packets}]", frameLayer, portsOnly)}, packets, 10 * ms},
		"tc":      {[]sim.Station{station("tc", 1e6, "channels: [{id: 0, carries: packets}]", frameLayer, portsOnly)}, packets, 10 * ms},
		"hrdl":    {[]sim.Station{station("hrdl", 0, "allocated_rate: 1M", frameLayer)}, sim.Ethernet, 10 * ms},
		"iss":     {[]sim.Station{station("hrdl", 0, "allocated_rate: 1M", frameLayer, portsOnly)}, packets, 10 * ms},
		"skylink": {[]sim.Station{radio("GROUND"), radio("SAT")}, messages, 400 * ms},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for i := range c.ends {
				c.ends[i] = repaired(c.ends[i], 40, 100*c.gap)
			}
			w := sim.New(t, c.ends...)
			w.RunUntil("the link", time.Minute, w.Up)
			w.A.Out.Loss = 0.03
			flow := w.A.Offer(c.route, 0, 24, 120)
			offerSteadily(w, flow, c.gap, 300*c.gap, nil)
			if w.RunUntil("every packet", 200*c.gap, flow.Complete); w.B.Status().Repair.Repaired == 0 {
				t.Error("nothing was lost, so nothing is shown")
			}
		})
	}
}

// L4: on a geostationary path with 0.5% loss, TCP must see no loss and most of the line.
func TestRepairFillsALossyGeostationaryLine(t *testing.T) {
	t.Parallel()
	const length = 10 * time.Second
	w := sim.New(t, repaired(station("uslp", 10e6, ""), 10, time.Second))
	w.SetPaths(sim.Path{Delay: 300 * ms, Loss: 0.005})
	w.RunUntil("the link", time.Second, w.Up)
	flow := w.A.Offer(sim.Ethernet, 1e6, 1514, 1514)
	w.Run(length)
	flow.Count = flow.Taken
	w.RunUntil("every packet", 2*time.Second, flow.Complete)
	if share := 8 * float64(flow.DeliveredBytes) / length.Seconds() / 10e6; share < 0.85 {
		t.Errorf("packets got %.2f of the line", share)
	}
}

// L5: a fade of a second on a long path does not take the link down, as it does on a short one.
func TestTimeoutFollowsTheRoundTrip(t *testing.T) {
	geostationary := func(link *session.Link) { link.RoundTrip = 600 * ms }
	for name, c := range map[string]struct {
		end     sim.Station
		delay   time.Duration
		staysUp bool
	}{
		"uslp":          {station("uslp", 1e6, "", geostationary), 300 * ms, true},
		"ngslp":         {station("ngslp", 1e6, "", geostationary), 300 * ms, true},
		"aos":           {station("aos", 1e6, "", geostationary), 300 * ms, true},
		"hrdl":          {station("hrdl", 0, "allocated_rate: 1M", frameLayer, geostationary), 300 * ms, true},
		"oisl":          {station("oisl", 2e6, "", geostationary), 300 * ms, true},
		"oisl measured": {station("oisl", 2e6, "arq: {max_retx: 3}"), 300 * ms, true},
		"short":         {station("oisl", 2e6, "arq: {max_retx: 3}"), 5 * ms, false},
	} {
		t.Run(name, func(t *testing.T) {
			w := sim.New(t, c.end)
			w.SetPaths(sim.Path{Delay: c.delay})
			offerSteadily(w, w.A.Offer(sim.Ethernet, 0, 100, 100), 50*ms, 4*time.Second, nil)
			w.Outage(time.Second)
			stayedUp := w.Up()
			for range 100 {
				w.Run(10 * ms)
				stayedUp = stayedUp && w.Up()
			}
			if stayedUp != c.staysUp {
				t.Errorf("the link stayed up: %v", stayedUp)
			}
		})
	}
}

// L7: all that is sent in a gap of 90 minutes, from its first moment, arrives in the next pass.
func TestHoldCarriesEverythingToTheNextPass(t *testing.T) {
	commands := "fecf: crc32, channels: [{id: 0, carries: packets, reliable: true}]"
	for name, c := range map[string]struct {
		end   sim.Station
		route session.Route
	}{
		"uslp":  {station("uslp", 100e3, commands, frameLayer, portsOnly, holding), session.Route{Cargo: session.Packets}},
		"ngslp": {station("ngslp", 100e3, "channels: [{id: 0, carries: ethernet, reliable: true}]", frameLayer, holding), sim.Ethernet},
		"oisl":  {station("oisl", 250e3, "arq: {max_retx: 3}", frameLayer, holding), sim.Ethernet},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := sim.New(t, c.end)
			w.SetPaths(sim.Path{Delay: 10 * ms})
			flow := w.A.Offer(c.route, 0, 60, 200)
			offerSteadily(w, flow, 50*ms, 5*time.Second, nil)
			w.SetPaths(sim.Path{Loss: 1})
			offerSteadily(w, flow, 50*ms, 5*time.Second, nil)
			offerSteadily(w, flow, 2*time.Second, 90*time.Minute, nil)
			if held := w.A.Held.Packets(); held < 2700 || w.A.Up() {
				t.Fatalf("%d packets are held at the end of the gap: %s", held, w.A)
			}
			w.SetPaths(sim.Path{Delay: 10 * ms})
			offerSteadily(w, flow, 50*ms, 5*time.Second, nil)
			w.RunUntil("every packet", 2*time.Minute, flow.Complete)
		})
	}
}
