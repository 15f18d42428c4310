package testenv

// StrayAllocations is how many the runtime's own goroutines may add to a single run of
// testing.AllocsPerRun. Make the run long enough that one for each packet would show.
const StrayAllocations = 3
