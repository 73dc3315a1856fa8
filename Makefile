PYTHON ?= python3
OUTPUT ?= outputs/reproduce
# Further arguments for the target's command, e.g. ARGS="executor.workers=8".
ARGS ?=

BIN := .venv/bin
INSTALLED := .venv/.installed
RUN = $(BIN)/qgb-run output_dir=$(OUTPUT) $(ARGS)
REPORT := $(BIN)/qgb-report
PDFLATEX := @pdflatex -interaction=batchmode -halt-on-error -output-directory=outputs/article docs/article/article.tex > /dev/null \
	|| { grep -A 4 '^!' outputs/article/article.log; exit 1; }
UV_INSTALL := $(BIN)/uv pip install -q --python $(BIN)/python -r
SLOW_IMPORTS := pandas, sklearn.ensemble, matplotlib.pyplot, numba.np.arrayobj, hydra, pytest, hypothesis, \
	pennylane, distributed, qiskit_machine_learning.algorithms, qiskit_aer, qiskit_ibm_runtime

.DEFAULT_GOAL := help
PAPER_ITEMS := $(addprefix table,2 4 5 6 7 8 9) $(addprefix figure,1 2 3 4 5 6)
.PHONY: help install quick reproduce claims multiverse beyond robustness field unseen extensions tables article verify publish test bench notebooks lock \
	$(PAPER_ITEMS)
# Timings must not share the machine.
.NOTPARALLEL:
# With no bytecode cache, every worker process spends seconds on its imports.
unexport PYTHONDONTWRITEBYTECODE

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / {printf "make %-10s %s\n", $$1, $$2}' Makefile
	@echo "make table5     One of the paper's tables (2, 4 to 9), running only what OUTPUT lacks"
	@echo "make figure6    Likewise one of its figures (1 to 6). With ARGS=\"model=NAME\", either adds your method"

install: $(INSTALLED) ## Create .venv with the locked versions; other targets do so when needed

# uv is several times quicker, but does not read pip's configuration, so pip is the fallback.
# hnswlib comes last: while one core compiles it, the other writes the bytecode of the slowest imports.
# Without debug symbols, it compiles a quarter sooner.
$(INSTALLED): export CPPFLAGS += -g0
$(INSTALLED): pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; (3, 11) <= sys.version_info < (3, 14) or sys.exit("qgb needs Python 3.11 to 3.13. Name one, as in: make PYTHON=python3.12")'
	@echo 'Installing the locked versions into .venv. This takes a minute or more, once.'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install -q -c requirements.lock uv && grep -v '^hnswlib' requirements.lock | $(UV_INSTALL) - || true
	$(BIN)/python -c 'import $(SLOW_IMPORTS)' > /dev/null 2>&1 & \
	$(UV_INSTALL) requirements.lock || $(BIN)/pip install -r requirements.lock; status=$$?; wait; exit $$status
	$(BIN)/pip install -q --no-deps --no-build-isolation -e .
	touch $@

quick: OUTPUT = outputs/quick
quick: install ## The whole pipeline, small, into outputs/quick; needs no network
	$(RUN) experiment=quick
	$(REPORT) $(OUTPUT)

# Status 1 means that some cells have no result: the rest goes on, and the target fails at the end.
reproduce: install ## The whole paper into outputs/reproduce, compared with the paper and results/
	@failed=0; step() { echo "$$*"; "$$@"; status=$$?; [ $$status -le 1 ] || exit $$status; failed=$$((failed | status)); }; \
	step $(RUN) experiment=paper_real; \
	step $(REPORT) $(OUTPUT); \
	step $(RUN) experiment=million; \
	step $(REPORT) $(OUTPUT) --compare results; \
	[ $$failed = 0 ] || { echo 'Incomplete: data is missing or cells failed. See "What is absent" in $(OUTPUT)/README.md.'; exit 1; }

claims: OUTPUT = outputs/claims
claims: install ## Each claim on scores under your assumption, as in ARGS="noise=gaussian_test"
	@$(BIN)/python -m experiments.commands.claims $(OUTPUT) $(ARGS)

multiverse: EXPERIMENT = multiverse
multiverse: ## Each claim under all that the paper leaves open, into the same folder and report
beyond: EXPERIMENT = beyond
beyond: ## Tuned baselines, the factorial control, layering, circuits and more, likewise
robustness: EXPERIMENT = strong_noise
robustness: ## Our study of strong noise (experiment=strong_noise), likewise; the paper's noise is table6 and table7
field: EXPERIMENT = field
field: ## The granular-ball field's benchmark: 19 methods on 24 tables, likewise
unseen: EXPERIMENT = unseen
unseen: ## The same methods on 16 tables that none of ours was developed on, likewise
extensions: EXPERIMENT = extensions
extensions: ## Our repairs of the method, and the test of entanglement, likewise
multiverse beyond robustness field unseen extensions: install
	@$(RUN) experiment=$(EXPERIMENT); status=$$?; [ $$status -le 1 ] || exit $$status; \
	$(REPORT) $(OUTPUT) --compare results && exit $$status

$(PAPER_ITEMS): install
	@$(BIN)/python -m experiments.commands.paper_item $@ $(OUTPUT) $(if $(filter file,$(origin OUTPUT)),--own-folder) $(ARGS)

tables: install ## Rebuild the report in results/ from results/runs.csv, with no data
	$(REPORT) results

# LaTeX works in outputs/article, and finds the tables and figures from the top folder.
article: export TEXINPUTS = docs/article:
article: export BIBINPUTS = $(CURDIR)/docs/article:
article: ## Build docs/article/ into results/article.pdf; needs pdflatex and bibtex
	@command -v pdflatex > /dev/null && command -v bibtex > /dev/null || { echo 'make article needs pdflatex and bibtex. Install TeX Live: on Debian or Ubuntu, apt install texlive-latex-recommended; on macOS, brew install --cask basictex.'; exit 1; }
	@rm -rf outputs/article && mkdir -p outputs/article
	$(PDFLATEX)
	cd outputs/article && bibtex -terse article
	$(PDFLATEX)
	$(PDFLATEX)
	cp outputs/article/article.pdf results/article.pdf

verify: install ## Replay a sample of the published cells, in under three minutes
	$(BIN)/qgb-verify results $(ARGS)

publish: install ## Update results/: keep the rows that replay, and take the others from OUTPUT
	$(BIN)/python -m experiments.commands.publish $(OUTPUT) results $(ARGS)

test: install ## Lint, types and tests; QGB_DATA_DIR adds the tests on real data
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy & types=$$!; \
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal; tests=$$?; \
	wait $$types && exit $$tests

bench: install ## Speed ratios against peers, into outputs/bench.md
	$(BIN)/python -m scripts.bench

notebooks: install ## Run the notebooks, and save their outputs in them
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python -m scripts.notebooks

lock: install ## Bring requirements.lock in line with pyproject.toml
	$(BIN)/uv pip compile -q pyproject.toml --extra all --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate -o requirements.lock
