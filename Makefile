PYTHON ?= python3
BIN := .venv/bin

# The ROS wheels must never shadow a real installation, so a sourced one is used instead.
# ROS_DISTRO alone does not tell: Docker images set it before anything is sourced.
SOURCED := $(and $(AMENT_PREFIX_PATH),$(ROS_DISTRO))
ifneq ($(SOURCED),)
VENV_FLAGS := --system-site-packages
# Its binaries were built against the system's NumPy, so pip must not replace that.
NUMPY = $(shell $(PYTHON) -c "import numpy; print('numpy==' + numpy.__version__)" 2>/dev/null)
REQUIREMENTS = ".[dev]" $(NUMPY)
else
REQUIREMENTS := ".[dev,ros]"
endif
INSTALLED := .venv/installed-$(or $(SOURCED),wheels)

.PHONY: setup demo lint test

setup: $(INSTALLED)

$(INSTALLED): setup.py
	$(PYTHON) -m venv $(VENV_FLAGS) $(if $(wildcard $@),,--clear) .venv
	$(BIN)/python -m pip install --quiet --upgrade pip
	$(BIN)/python -m pip install --quiet --editable $(REQUIREMENTS)
	touch $@

demo: setup
	$(BIN)/sra demo

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test: lint
	$(BIN)/python -m pytest
