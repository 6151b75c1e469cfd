BIN := .venv/bin
HEADLESS := env QT_QPA_PLATFORM=offscreen
SPREAD := -n 2 --dist worksteal

.PHONY: screenshots env test lint demo zip manual pictures release-record strings bench validate platforms

env: .venv/ready

.venv/ready: pyproject.toml tools/make_env.sh
	bash tools/make_env.sh
	touch $@

.venv/bench-ready: .venv/ready
	bash tools/make_env.sh bench
	touch $@

test: env
	$(HEADLESS) $(BIN)/pytest $(SPREAD) $(ARGS)

lint: env
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	cd .venv/plugins && ../bin/mypy --config-file georealize/pyproject.toml -p georealize

demo: env
	$(HEADLESS) $(BIN)/python -m georealize.tools.demo build/demo
	if [ -n "$$DISPLAY$$WAYLAND_DISPLAY" ]; then bash tools/qgis.sh --project build/demo/demo.qgz; fi

# The check needs detect-secrets. Without .venv it gets a small environment of its own, so a zip needs no QGIS.
SCANNER := $(if $(wildcard .venv/ready),.venv,build/scanner)

build/scanner/ready:
	python3 -m venv build/scanner
	build/scanner/bin/python -I -m pip install --quiet detect-secrets
	touch $@

zip: $(SCANNER)/ready
	$(SCANNER)/bin/python -I tools/check_zip.py "$$(python3 tools/make_zip.py build)"

# Writes the reference pages of the manual from the declarations and docstrings. A test fails while they are stale.
manual: env
	$(HEADLESS) $(BIN)/python -m georealize.tools.reference

# Draws the manual's plots again, by running the examples of its pages. ONLY=word picks some.
pictures: env
	$(BIN)/python -m georealize.tools.pictures $(ONLY)

# Takes the manual's screenshots again, by doing the tutorials in the real desktop. ONLY=word picks some.
screenshots: env
	rm -rf build/screenshots && mkdir -p build/screenshots
	$(HEADLESS) GEOREALIZE_SCREENSHOTS=$(CURDIR)/build/screenshots $(BIN)/pytest -q -k '$(ONLY)' \
		tests/validation/validate_tutorials.py tests/ui/test_small_screen.py tests/ui/test_results_desktop.py tests/ui/test_drawing.py \
		tests/ui/test_borehole_desktop.py tests/ui/test_next_samples_desktop.py tests/validation/validate_gallery.py
	$(BIN)/python tools/screenshots.py build/screenshots

# Records this version's public surface and sample runs, which later versions are tested against.
release-record: env
	$(HEADLESS) $(BIN)/python -m georealize.tools.record_release tests/releases

# ONLY=word picks the benchmarks or validations whose names hold that word.
bench: .venv/bench-ready
	$(HEADLESS) $(BIN)/pytest -s -q -o python_files='bench_*.py' tests/benchmarks -k '$(ONLY)'

validate: env
	$(HEADLESS) $(BIN)/pytest -s -q -o python_files='validate_*.py' tests/validation -k '$(ONLY)'

# Sets up other systems, and runs the tests there. ONLY=qgis, windows, arm or oldest picks one.
platforms: env
	failed=""; for platform in $(or $(ONLY),qgis windows arm oldest); do \
		bash tools/platforms/$$platform.sh $(ARGS) || failed="$$failed $$platform"; \
	done; [ -z "$$failed" ] || { echo "Failed:$$failed"; exit 1; }

# Gathers the strings to translate, for LANGUAGES="de fr".
strings: env
	$(HEADLESS) $(BIN)/python -m georealize.tools.strings $(LANGUAGES)
