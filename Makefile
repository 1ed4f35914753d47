PYTHON ?= python3
BIN := .venv/bin
# Twice quiet hides the warnings, and still shows errors.
PIP_INSTALL := -m pip install --quiet --quiet
SYSTEM_PINS = $(foreach pin,$(shell $(PYTHON) tools/system_pins.py),"$(pin)")

# The ROS wheels must never shadow a real installation, so a sourced one is used instead.
# ROS_DISTRO alone does not tell: Docker images set it before anything is sourced.
SOURCED := $(and $(AMENT_PREFIX_PATH),$(ROS_DISTRO))
ifneq ($(SOURCED),)
VENV_FLAGS := --system-site-packages
REQUIREMENTS = ".[dev]" $(SYSTEM_PINS)
else
REQUIREMENTS := ".[dev,ros]"
endif
INSTALLED := .venv/installed-$(or $(SOURCED),wheels)

# Tests start Python hundreds of times, and each would compile the package again.
unexport PYTHONDONTWRITEBYTECODE
# Three workers fill two cores, because a test over DDS mostly waits.
WORKERS ?= 3
PYTEST := $(BIN)/python -m pytest -n $(WORKERS) --dist loadfile --no-loadscope-reorder
QUICK := core/test_edges.py core/test_corrector.py core/test_settings.py pipeline recordings/raw_files \
	ros/test_launching.py ros/node/test_node.py sensors/decoding stored test_architecture.py test_manual.py

# The least release that requirements.txt admits, and the tests that it must pass.
OLDEST_NUMBA := $(shell sed -n 's/^numba>=\([0-9.]*\).*/\1/p' requirements.txt)
OLDEST := .venv/numba-$(OLDEST_NUMBA)
BOTH_FORMS := test/core/stages/test_forms.py
KERNEL_TESTS := test/support/test_jit.py test/core/lanes/test_lanes_*.py test/sensors/decoding \
	$(BOTH_FORMS)
ARM := build/arm
# The type hints of an older NumPy, such as Ubuntu's, contradict correct code.
HAS_TYPES := $(BIN)/python -c 'import numpy as np; exit(np.lib.NumpyVersion(np.__version__) < "2.4.0")'

.PHONY: setup demo lint test quick oldest pip-packages ubuntu arm

setup: $(INSTALLED)

# pip would compile the libraries' own tests too, and on one core.
$(INSTALLED): setup.py requirements.txt
	@echo "Installing into .venv"
	@$(PYTHON) -m venv $(VENV_FLAGS) $(if $(wildcard $@),,--clear) .venv
	@$(BIN)/python $(PIP_INSTALL) --no-compile --upgrade pip
	@$(BIN)/python $(PIP_INSTALL) --no-compile --editable $(REQUIREMENTS)
	@$(BIN)/python -W ignore -m compileall -qq -j 0 -x '/(tests?|mypyc?|pip)/' .venv/lib || true
	@touch $@

demo: setup
	$(BIN)/sra demo

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@if $(HAS_TYPES); then $(BIN)/mypy; else echo "Skipping mypy, which needs NumPy 2.4 or later"; fi

test: lint
	$(PYTEST)

quick: lint
	$(PYTEST) $(addprefix test/,$(QUICK))

$(OLDEST): | setup
	$(BIN)/python $(PIP_INSTALL) --no-compile --upgrade --target $@.partial numba==$(OLDEST_NUMBA) scipy
	mv $@.partial $@

oldest: $(OLDEST)
	PYTHONPATH=$(CURDIR)/$(OLDEST) NUMBA_CACHE_DIR=$(CURDIR)/$(OLDEST)/cache \
		$(BIN)/python -m pytest --quiet $(KERNEL_TESTS)

# For a colcon workspace: what rosdep could not install. Without sudo, it goes to ~/.local.
pip-packages:
	PIP_BREAK_SYSTEM_PACKAGES=1 $(PYTHON) $(PIP_INSTALL) -r requirements.txt $(SYSTEM_PINS)

ubuntu:
	tools/ubuntu/try_install 22.04 jazzy
	tools/ubuntu/try_install 24.04 jazzy
	tools/ubuntu/try_install 24.04 kilted

$(ARM)/python: requirements.txt tools/arm/install | setup
	PYTHON=$(abspath $(BIN))/python tools/arm/install $(ARM)

arm: $(ARM)/python
	$(BIN)/python tools/arm/packets.py record $(ARM)/packets.npz
	$(ARM)/python tools/arm/packets.py compare $(ARM)/packets.npz
	@# This leaves the tests' tables in their cache. Emulation would take ten minutes for each.
	$(BIN)/python -m pytest -o cache_dir=$(ARM)/pytest $(BOTH_FORMS)
	$(ARM)/python -m pytest -o cache_dir=$(ARM)/pytest test/core/lanes/test_lanes_bounds.py $(BOTH_FORMS)
