# `make run` and `make test` each do all their own set-up.
PYTHON ?= python3
BIN := .venv/bin
PACKAGES := fsw sim hil ground
C_FILES := $(shell find $(PACKAGES) tests -name '*.[ch]' -not -path 'tests/data/*')
# The C structs are generated from the records, so Python changes can need a build too.
BUILD_INPUTS := setup.py $(shell find fsw sim hil -name '*.[ch]' -o -name '*.py' -o -name numbers.txt)
# Outside CI, a missing cppcheck is reported by `make tools` and passed over.
CPPCHECK = $(if $(CI)$(shell command -v cppcheck),cppcheck,true)
GIVEN_BY_BUILDS = -DDBL_MANT_DIG=53 '-DPORT_HANDLERS(X)=' '-DSLEWKIT_CHANNELS(X)=' \
	'-DSLEWKIT_COMMANDS(X)=' '-DSLEWKIT_TELEMETRY(X)={0}' '-DSLEWKIT_DIGESTED(X,c)=' \
	'-DFMU_REALS(X)={0}' '-DFMU_INTEGERS(X)={0}' '-DFMU_STARTS(r)=' \
	'-DSLEWKIT_SPARES(X)='
PIP = $(BIN)/pip install --quiet --disable-pip-version-check
# Installs these lists of pyproject.toml's, which needs no compiler.
install = $(BIN)/python -c 'import sys, tomllib; p = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
	p |= p["optional-dependencies"]; print(*(x for name in sys.argv[1:] for x in p[name]), sep="\n")' \
	$(1) > $@.txt && $(PIP) -r $@.txt

.PHONY: run setup test tools lint lint-python lint-c format docs numbers release bench coverage fuzz campaigns fleet exports portable clean

run: .venv/.built
	@mkdir -p out
	$(BIN)/slewkit run rcac-wheels --report out/rcac-wheels.html --plot out/rcac-wheels.png

setup: .venv/.complete .venv/.built

test: export SLEWKIT_STRICT = 1
test:
	@$(MAKE) --no-print-directory -j2 tools .venv/.complete
	@$(MAKE) --no-print-directory -j2 lint
	$(BIN)/pytest -q -n auto --dist loadgroup --durations=8 -m 'not wall_clock'
	$(BIN)/pytest -q -m wall_clock

tools:
	@sh .ci/tools

lint: lint-python lint-c

lint-python: .venv/.complete
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

lint-c: setup
	@$(BIN)/clang-format --dry-run --Werror $(C_FILES)
	@$(CPPCHECK) --quiet --error-exitcode=1 --std=c99 --enable=warning,portability,performance \
		--inline-suppr -j2 -I. -Ibuild/generated $(GIVEN_BY_BUILDS) --max-configs=12 \
		$(filter %.c,$(C_FILES))

format: setup
	$(BIN)/ruff format -q .
	$(BIN)/ruff check -q --fix .
	@$(BIN)/clang-format -i $(C_FILES)

docs: setup
	$(BIN)/python -m tests.reference

numbers:
	$(BIN)/python -m tests.release.ledger

# Builds each released commit beside this one, and has each one's harness fly the other's boards.
release: tools setup
	$(BIN)/pytest -q tests/release/boards.py

# Basilisk is large and pins its own dependencies, so it has an environment to itself.
bench: tools setup build/basilisk/.installed
	$(BIN)/python -m tests.benchmarks $(ONLY)

# In a copy of the checkout, so that the usual build stays as it is.
coverage: .venv/.complete
	$(BIN)/python -m tests.branches $(ONLY)

fuzz: tools setup
	$(BIN)/pytest -q tests/fuzz/sanitized.py
	HYPOTHESIS_PROFILE=thorough $(BIN)/pytest -q tests/fuzz/test_readers.py
	$(BIN)/python -m tests.fuzz $(if $(INPUTS),--inputs $(INPUTS)) \
		$(if $(SECONDS),--seconds $(SECONDS)) $(ONLY)

# Every bundled scenario's self-test, with every compiler and on every emulated target.
exports: setup
	@sh .ci/tools all
	$(BIN)/pytest -q -n auto tests/export/everywhere.py

# The tests with other Pythons, with Clang and with the oldest libraries; and all C, for Windows.
portable: setup
	@sh .ci/tools all
	$(BIN)/python -m tests.portable $(ONLY)

campaigns: setup
	for name in random-thrusters random-wheels random-awkward study-wheel-noise cubesat-day; do \
		$(BIN)/slewkit campaign $$name --out out/$$name || exit; done
	$(BIN)/python -m tests.campaigns out
	$(BIN)/python -m tests.small_satellites
	$(BIN)/python -m tests.twins
	$(MAKE) --no-print-directory fleet

# Random vehicles in orbit, healthy and with one fault each.
fleet: setup
	$(BIN)/python -m tests.fleet healthy --first 40000 --workers 2
	$(BIN)/python -m tests.fleet faulty --first 40000 --workers 2

build/basilisk/.installed: pyproject.toml
	$(PYTHON) -m venv build/basilisk
	build/basilisk/bin/pip install --quiet bsk==2.12.1 --editable .
	@touch $@

.venv/.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "slewkit needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv .venv
	$(call install,dependencies) 'setuptools>=70.1'
	@touch $@

.venv/.complete: .venv/.installed
	$(call install,design console cluster dev)
	@touch $@

# pip builds the C as it links the checkout in, and the next rule finds that build up to date.
.venv/.linked: .venv/.installed
	$(PIP) --no-deps --no-build-isolation --editable .
	@touch $@

.venv/.built: .venv/.linked $(BUILD_INPUTS)
	$(BIN)/python setup.py --quiet build_ext --inplace > /dev/null
	$(BIN)/python -m compileall -q $(PACKAGES)
	@touch $@

clean:
	rm -rf build out .venv/.built */_native*.so
