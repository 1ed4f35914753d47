import contextlib
import re
import sys

from PIL import Image
from ros.dds import Command

from sra_ros.cli.serving import start_trial
from sra_ros.sim.camera import SimulatedCamera


def test_the_demo_shows_the_error_falling_and_runs_nothing_in_its_folder(warm, tmp_path):
    for name in ("random", "argparse", "sra_ros", "numpy"):
        (tmp_path / f"{name}.py").write_text("open('ran', 'w')")
    # As the installed command starts, without the working folder in its path.
    (script := tmp_path / "bin/sra").parent.mkdir()
    script.write_text("import sra_ros.__main__")
    with contextlib.closing(Command(sys.executable, script, "demo", cwd=tmp_path)) as demo:
        assert demo.wait(120) == 0  # it compiles the renderer
        output = demo.output
    assert not (tmp_path / "ran").exists()
    before, after = map(float, re.findall(r"Error \w+: +mean ([\d.]+) cm", output))
    assert after < before / 2
    assert float(re.search(r"Frame rate: +([\d.]+) Hz", output)[1]) > 0
    with Image.open(tmp_path / "demo.png") as picture:
        assert picture.width > 1000


def test_the_demo_refuses_a_missing_folder_before_it_starts(sra, tmp_path):
    demo = sra("demo", "--output", tmp_path / "absent" / "demo.png")
    assert demo.wait() == 1
    assert "there is no folder" in demo.output


def test_delivery_of_packets_is_measured(warm):
    with start_trial(SimulatedCamera(packets=True), "-p", "binning:=2") as trial:
        delivery = trial.measure(4, 8, ["obstacles", "clearing"])
    assert 0 < delivery.clouds <= 4
    assert 0 < delivery.latency_median_ms <= delivery.latency_p99_ms
    assert 0 < delivery.processor_ms < 1000
    assert 50 < delivery.memory_start_mb < 600
    assert 50 < delivery.memory_end_mb < 600
