# Every target first installs what it needs and lacks. docs/development.md has the details.

export PATH := $(PATH):$(HOME)/.cargo/bin

SETUP = sh tools/setup.sh
MANIFEST = --manifest-path src/rust/Cargo.toml
TARBALL = ironwalk_$(shell sed -n 's/^Version: *//p' DESCRIPTION).tar.gz
IRONWALK_FUZZ_ROUNDS ?= 20000

.PHONY: help install demo test lint document bench sbc hard fuzz valgrind tarball check clean
.NOTPARALLEL:

help: ## List the targets
	@sed -n 's/^\([a-z]*\):.*## /\1|/p' Makefile | awk -F '|' '{ printf "make %-9s %s\n", $$1, $$2 }'

install: ## Install the package
	@$(SETUP) install
	Rscript tools/install.R

demo: install ## Fit a model, print its summary and save demo.png
	Rscript tools/demo.R

test: install ## Run the Rust tests and the R tests
	@$(SETUP) test
	status=0; \
	cargo test $(MANIFEST) --locked --workspace --exclude bridge --no-fail-fast || status=1; \
	Rscript tools/test.R || status=1; \
	exit $$status

lint: install ## Check style, generated files, the oldest Rust and the use of R's C API
	@$(SETUP) lint
	status=0; \
	cargo fmt $(MANIFEST) --all --check || status=1; \
	cargo check $(MANIFEST) --locked --workspace || status=1; \
	cargo clippy $(MANIFEST) --locked --workspace --all-targets -- \
		-D warnings -D clippy::incompatible_msrv || status=1; \
	Rscript tools/lint.R || status=1; \
	exit $$status

document: ## Regenerate NAMESPACE, man/ and inst/AUTHORS
	@$(SETUP) document
	Rscript tools/document.R

bench: install ## Measure speed and write docs/performance.md; TOPICS="a b" only prints those
	@$(SETUP) bench
	Rscript bench/run.R $(TOPICS)

sbc: install ## Run the full simulation-based calibration
	@$(SETUP) test
	Rscript tools/sbc.R

hard: install ## Count right, warned and wrong runs on the hard targets
	@$(SETUP) test
	Rscript tools/hard.R

fuzz: install ## Run the fuzz and differential tests for IRONWALK_FUZZ_ROUNDS rounds
	@$(SETUP) test
	IRONWALK_FUZZ_ROUNDS=$(IRONWALK_FUZZ_ROUNDS) Rscript tools/test.R 'fuzz|differential'

valgrind: install ## Run the R tests under valgrind; FILTER=regex picks test files
	@$(SETUP) valgrind
	R --debugger=valgrind --no-echo --no-restore \
		--debugger-args='--error-exitcode=1 --suppressions=$(CURDIR)/tools/valgrind.supp' \
		--file=tools/test.R --args $(if $(FILTER),'$(FILTER)')

tarball: ## Write the source package, with its crates inside
	@$(SETUP) tarball
	Rscript tools/tarball.R

check: tarball ## Run R CMD check --as-cran on the tarball
	@$(SETUP) check
	sh tools/check.sh $(TARBALL)

clean: ## Remove what the other targets leave in this folder
	sh cleanup
	rm -rf src/*.o src/*.so src/*.dll src/rust/target ironwalk.Rcheck ironwalk_*.tar.gz demo.png
