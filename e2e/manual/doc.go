// Package manual holds the tests that keep the manual true to the code. The table of drop
// reasons has its own, in internal/status.
package manual
