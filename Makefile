PYTHON ?= python3
BIN := .venv/bin
# Twice quiet hides the warnings, and still shows errors.
PIP_INSTALL := -m pip install --quiet --quiet
KEEP_NUMPY = $(foreach pin,$(shell $(PYTHON) tools/keep_numpy.py),"$(pin)")

# The ROS wheels must never shadow a real installation, so a sourced one is used instead.
# ROS_DISTRO alone does not tell: Docker images set it before anything is sourced.
SOURCED := $(and $(AMENT_PREFIX_PATH),$(ROS_DISTRO))
ifneq ($(SOURCED),)
VENV_FLAGS := --system-site-packages
REQUIREMENTS = ".[dev]" $(KEEP_NUMPY)
else
REQUIREMENTS := ".[dev,ros]"
endif
INSTALLED := .venv/installed-$(or $(SOURCED),wheels)

# Tests start Python hundreds of times, and each would compile the package again.
unexport PYTHONDONTWRITEBYTECODE
# Three workers fill two cores, because a test over DDS mostly waits.
WORKERS ?= 3
PYTEST := $(BIN)/python -m pytest -n $(WORKERS) --dist loadfile --no-loadscope-reorder
QUICK := core/stages core/test_corrector.py core/test_settings.py pipeline recordings/raw_files \
	ros/launching ros/node/test_node.py sensors/decoding stored test_architecture.py test_manual.py

.PHONY: setup demo lint test quick pip-packages ubuntu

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
	$(BIN)/mypy

test: lint
	$(PYTEST)

quick: lint
	$(PYTEST) $(addprefix test/,$(QUICK))

# For a colcon workspace: what rosdep could not install. Without sudo, it goes to ~/.local.
pip-packages:
	PIP_BREAK_SYSTEM_PACKAGES=1 $(PYTHON) $(PIP_INSTALL) -r requirements.txt $(KEEP_NUMPY)

ubuntu:
	tools/ubuntu/try_install 22.04 jazzy
	tools/ubuntu/try_install 24.04 jazzy
	tools/ubuntu/try_install 24.04 kilted
