// Package schedules holds only tests. They drive every protocol and mode through seeded
// random schedules of a real path's faults, against one oracle:
//
//   - no packet arrives damaged, twice or out of order;
//   - a reliable link loses nothing within its reach, and no link does while no frame is harmed;
//   - every other loss is counted, or the counts are marked as lower bounds;
//   - what a reliable link loses, its sender has counted, so nothing was falsely acknowledged;
//   - no loss, gap or restart is reported that did not happen, and a named restart is reported once;
//   - traffic is back within the mode's recovery time, and nothing is lost after that.
//
// A mode, or a model of another make of peer, is one row in a modes_*_test.go file. A kind of
// fault is one row in faults_test.go. A failure prints the command that repeats it.
package schedules
