.PHONY: package test-package test-arm

package: ## static binaries, deb and rpm packages in dist/; ARCHES and VERSION choose
	bash packaging/build.sh

test-package: ## install, run, upgrade and purge the deb under a real systemd, as root
	bash packaging/test-deb.sh

test-arm: ## the coding and protocol tests for arm64 and armv7, under qemu-user
	bash packaging/test-arm.sh
