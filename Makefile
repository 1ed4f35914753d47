PYTHON ?= python3
BIN := .venv/bin

# The ROS wheels must never shadow a real installation, so a sourced one is used instead.
ifdef ROS_DISTRO
VENV_FLAGS := --system-site-packages
EXTRAS := dev
else
EXTRAS := dev,ros
endif
INSTALLED := .venv/installed-$(or $(ROS_DISTRO),wheels)

.PHONY: setup demo lint test

setup: $(INSTALLED)

$(INSTALLED): setup.py
	$(PYTHON) -m venv $(VENV_FLAGS) $(if $(wildcard $@),,--clear) .venv
	$(BIN)/python -m pip install --quiet --upgrade pip
	$(BIN)/python -m pip install --quiet --editable ".[$(EXTRAS)]"
	touch $@

demo: setup
	$(BIN)/sra demo

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test: lint
	$(BIN)/python -m pytest
