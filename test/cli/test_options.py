import argparse

import pytest

from sra_ros.cli.options import add_config_arguments, config_from_arguments
from sra_ros.pipeline.config import SPECS, Config
from sra_ros.support.errors import SettingError

PARSER = argparse.ArgumentParser()
add_config_arguments(PARSER)


def config(*arguments):
    return config_from_arguments(PARSER.parse_args(arguments))


def test_no_flags_give_the_defaults():
    assert config() == Config()


def test_flags_override_the_file(tmp_path):
    path = tmp_path / "params.yaml"
    path.write_text("/**:\n  ros__parameters: {max_range: 3, min_range: 1, invert_phase: true}")
    flags = "--max-range 4 --invert-phase false --emitter-offset -0.02 --noise-sigma 1,2,3"
    expected = {"min_range": 1, "max_range": 4, "emitter_offset": -0.02, "noise_sigma": (1, 2, 3)}
    assert config("--params-file", str(path), *flags.split()) == Config.from_values(expected)


def test_a_bad_value_names_the_setting():
    with pytest.raises(SettingError, match=r"frequencies_hz.*megahertz"):
        config("--frequencies-hz", "[80, 16, 120]")


def test_help_shows_every_setting_and_its_default():
    text = " ".join(PARSER.format_help().split())
    assert all("--" + name.replace("_", "-") in text for name in SPECS)
    assert "Default: 80e6,16e6,120e6 Hz." in text and "Default: 4.5 m." in text
