# `make help` lists the targets. More are in packaging/*.mk and e2e/*.mk.

GO ?= go
ONLY ?= .
SCHEDULES ?= 100000

.PHONY: build test schedules lint generate bench help

build: ## build the static binary bin/spacegw
	CGO_ENABLED=0 $(GO) build -trimpath -o bin/spacegw ./cmd/spacegw

test: ## run the tests; as root, also those in network namespaces
	$(GO) test ./...

schedules: ## run random schedules of faults in simulated time; SCHEDULES sets how many, ONLY=regexp picks modes
	$(GO) test ./linkmgr/internal/sim/schedules -v -count 1 -run 'TestSchedules/$(value ONLY)' -timeout 0 -schedules $(SCHEDULES)

lint: ## run gofmt, go vet and golangci-lint
	bash .ci/lint

generate: ## regenerate the assembly
	$(GO) generate ./...

bench: ## measure beside the peers, as root; ONLY=regexp picks, BENCH_SECONDS sets a run's length
	$(GO) test ./bench -v -run '^$$' -bench '(?i:$(value ONLY))' -benchtime 1x -timeout 1h

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "%-10s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

-include packaging/*.mk e2e/*.mk
