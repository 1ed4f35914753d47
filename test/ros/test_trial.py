import contextlib
import re
import sys

from bag_helpers import sra as run_in_process
from PIL import Image
from ros.dds import Command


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


def test_the_demo_refuses_a_missing_folder_before_it_starts(capsys, tmp_path):
    assert run_in_process("demo", "--output", tmp_path / "absent" / "demo.png") == 1
    assert "there is no folder" in capsys.readouterr().err


def test_a_soak_reports_the_clouds_and_the_memory(capsys, warm):
    assert run_in_process("bench", "--node", "complex", "--frames", 4, "--rate", 8) == 0
    report = capsys.readouterr().out
    assert re.search("Clouds: +[1-4] from 4 frames", report)
    megabytes = re.findall(r"(\d+) MB", report)
    assert len(megabytes) == 2 and all(50 < int(each) < 600 for each in megabytes)
