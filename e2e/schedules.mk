.PHONY: schedules

schedules: ## random schedules of faults on every protocol, in simulated time; SCHEDULES sets how many (100000)
	$(GO) test ./linkmgr/internal/sim/schedules -count 1 -timeout 0 -v -run 'TestSchedules/$(value ONLY)' -schedules $(or $(SCHEDULES),100000)
