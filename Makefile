PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
PYTEST := $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

.PHONY: book test conclusions quick reseed planted lint outputs preview student pdf student-pdf student-wheel slides homework grade bench bench-diffrax bench-build lock clean

book: $(READY)
	$(BIN)/jupyter-book build book --warningiserror --keep-going

test: $(READY)
	$(PYTEST) --ignore tests/conclusions

quick: $(READY)
	$(PYTEST) -m "not slow" --ignore tests/notebooks

# Halve and double the settings that the chapters chose, and see that their conclusions hold.
conclusions: $(READY)
	$(PYTEST) tests/conclusions

# Run the chapters under other seeds, and see that every check and verdict holds.
SEEDS ?= 1 2 3
reseed: $(READY)
	$(BIN)/python book/_ext/reseed.py $(SEEDS) $(if $(CHAPTERS),--chapters $(CHAPTERS))

# Plant errors in a copy, one at a time, and see that each is caught.
planted: $(READY)
	$(BIN)/python tests/planted.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Store the chapters' current outputs as the ones that nbval expects.
outputs: book
	$(BIN)/python book/_ext/stored_outputs.py

preview: $(READY)
	$(BIN)/python book/_ext/preview.py $(NAME)

# It takes its outputs from the full edition.
student: book
	rm -rf _build/student-sources _build/student/_build/html _build/student/_build/.doctrees
	$(BIN)/learning-effort book _build/student-sources --student
	LEARNING_EFFORT_OUTPUTS=book/_build/.jupyter_cache $(BIN)/jupyter-book build \
		_build/student-sources --path-output _build/student --warningiserror --keep-going

pdf: book
	$(BIN)/python book/_ext/pdf.py book/_build/html book/_build/learning-effort.pdf

student-pdf: student
	$(BIN)/python book/_ext/pdf.py _build/student/_build/html _build/student/learning-effort.pdf

student-wheel: student
	$(BIN)/pip wheel --quiet --no-deps --wheel-dir _build/student ./_build/student-sources

slides: book
	$(BIN)/learning-effort-course slides book _build/slides --pdf

# make passes SEED on in the environment, where no character of it means anything to the shell.
homework: $(READY)
	$(BIN)/learning-effort-course homework --seed="$$SEED" homework

# This runs the students' code.
SUBMISSIONS ?= submissions
MARKS ?= marks
grade: $(READY)
	$(BIN)/learning-effort-course grade homework "$(SUBMISSIONS)" "$(MARKS)"

bench: $(READY)
	$(BIN)/pip install --quiet --constraint requirements.txt casadi
	$(BIN)/python -m benchmarks

bench-diffrax: $(READY)
	$(BIN)/pip install --quiet --constraint requirements.txt diffrax==0.7.2
	$(BIN)/python -m benchmarks.integrators

bench-build: $(READY)
	$(BIN)/python benchmarks/build.py

lock: $(READY)
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --extra book --extra test --extra bench --universal \
		--python-version 3.11 --no-header --no-annotate --quiet --output-file requirements.txt
	cp requirements.txt book/constraints.txt

clean:
	rm -rf book/_build _build dist

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or later is needed: make PYTHON=python3.12" * (sys.version_info < (3, 11)) or 0)'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint requirements.txt --editable '.[book,test]'
	touch $@
