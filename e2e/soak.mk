.PHONY: soak noise fuzz

soak: ## every protocol at once under faults, as root; SOAK_MINUTES sets the length (30), SOAK_STEPS and SOAK_LINKS pick by regexp
	SOAK_MINUTES=$(or $(SOAK_MINUTES),30) $(GO) test ./e2e/soak -v -count 1 -timeout 0 -run Soak

noise: ## random bytes into every protocol, as root; SOAK_MINUTES sets the length (10)
	SOAK_MINUTES=$(or $(SOAK_MINUTES),10) $(GO) test ./e2e/soak -v -count 1 -timeout 0 -run Noise

fuzz: ## every fuzz target in turn; ONLY=regexp picks packages, FUZZ_TIME sets each one's length (2m)
	@set -e; git grep -o '^func Fuzz[A-Za-z0-9]*' | grep -E '$(value ONLY)' | while IFS=': ' read -r file _ target; do \
		$(GO) test "./$${file%/*}" -run '^$$' -fuzz "^$$target\$$" -fuzzminimizetime 20x -fuzztime $(or $(FUZZ_TIME),2m); done
