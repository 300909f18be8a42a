# make run     set up, then run the pipeline
# make test    set up, then run the quick tests
# make test-slow   set up, then run those that start DVC, clusters or other processes
# make check   set up, then check that the committed scores reproduce
# make lint    set up, then run ruff and mypy
# make pretrained   set up, then train the model that comes with lungsound again, and export it

PYTHON ?= python3
VENV ?= .venv
# For the smaller CPU-only torch: make run TORCH_INDEX=https://download.pytorch.org/whl/cpu
TORCH_INDEX ?=
# Points by which `make check` lets a score differ; empty for its default.
TOLERANCE ?=
# The marks of the tests that `make test-slow` runs.
SLOW ?= slow
# The corpora's folders or zips for `make pretrained`; empty to download them.
SPRSOUND ?=
ICBHI ?=
KAUH ?=

BIN := $(VENV)/bin
PYTEST := $(BIN)/python -m pytest -n 2 --dist loadfile --no-loadscope-reorder
INSTALLED := $(VENV)/.installed

.PHONY: run test test-slow check lint pretrained setup

run: setup
	. $(BIN)/activate && dvc repro

test: setup
	$(PYTEST) -m "not slow"

test-slow: setup
	$(PYTEST) -m "$(SLOW)"

check: setup
	$(BIN)/python src/check.py $(if $(TOLERANCE),--tolerance $(TOLERANCE))

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

pretrained: setup
	$(BIN)/lungsound use pretrained-2
	. $(BIN)/activate && dvc exp run -S task=detection -S split.validation=0.2 -S data.name=sprsound \
	  $(if $(SPRSOUND),-S "data.path='$(SPRSOUND)'") \
	  -S "data.also=['icbhi$(if $(ICBHI), = $(ICBHI))', 'kauh$(if $(KAUH), = $(KAUH))']"
	$(BIN)/lungsound export data/model -o data/model.onnx

setup: $(INSTALLED)

$(INSTALLED): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "lungsound needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
ifneq ($(TORCH_INDEX),)
	$(BIN)/python -m pip install --no-deps --index-url $(TORCH_INDEX) -c requirements.txt torch torchvision
endif
	$(BIN)/python -m pip install -r requirements.txt -e ".[train]"
	$(BIN)/python -c 'import librosa.effects'  # its first import compiles for up to a minute
	touch $@
