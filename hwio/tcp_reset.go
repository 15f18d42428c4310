package hwio

// Reset makes Close abort the connection, so that the peer does not take its end for that of the data.
func (m *tcpModem) Reset() { _ = m.conn.SetLinger(0) } // it fails only on one that is gone
