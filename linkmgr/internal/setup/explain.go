package setup

import (
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/link"
)

// Explain writes what `check` says of a link.
func Explain(t *status.Text, c *link.Config) {
	direction := ""
	switch {
	case !c.Sends:
		direction = ", receive only"
	case !c.Receives:
		direction = ", send only"
	}
	if send, receive := c.Directions(); c.Receive == nil {
		t.Line("%s: %s, %s layer, %s%s", c.Name, c.Profile, c.Layer, status.FormatPace(c.RateBps), direction)
		t.Row("modem", "%s", c.ModemNames())
	} else {
		t.Line("%s: sends %s, receives %s", c.Name, send.Protocol, receive.Protocol)
		t.Row("send", "%s", send)
		t.Row("receive", "%s", receive)
	}
	if iface := c.InterfaceConfig; iface != nil {
		t.Row("interface", "%s, %s, MTU %d", iface.Name, iface.Mode, c.MTU)
	}
	for _, port := range c.Ports {
		t.Row("port", "%s, %s", port.Spec, port.Cargo)
	}
	for _, fact := range append(c.Plan.Explain(), c.ExplainPath()...) {
		t.Row(fact.Label, "%s", fact.Text)
	}
	for _, doubt := range doubts(c) {
		t.Row("warning", "%s", doubt)
	}
	if portBps := c.Modem.MaxBitsPerSecond; portBps > 0 && c.RateBps > portBps {
		t.Row("warning", "the port carries only %s, which will hold the link below its rate", status.FormatRate(portBps))
	}
}
