from bag_helpers import sra
from PIL import Image


def test_it_writes_a_report_with_its_pictures(small_tables, tmp_path, capsys):
    small = ("--draws", 20, "--rooms", 1, "--width", 32)
    assert sra("evaluate", "paths", "rooms", "-o", tmp_path / "out", *small) == 0
    report = (tmp_path / "out/report.md").read_text(encoding="utf-8")
    assert report in capsys.readouterr().out
    (row,) = (line.split("|") for line in report.splitlines() if line.startswith("| all "))
    default, _, uncorrected, _ = (float(cell.split("/")[0]) for cell in row[2:-1])
    assert default < 0.6 * uncorrected
    header, _, *rows = (line.split("|")[1:-1] for line in report.splitlines() if line[:1] == "|")
    at_snr_20 = {name.strip(): float(cell) for name, cell in zip(header, rows[1], strict=True)}
    assert at_snr_20["printed SRA"] == 1.9
    assert 3 < at_snr_20["first peak"] < 10
    for name in ("two_paths.png", "confidence.png"):
        assert name in report
        assert Image.open(tmp_path / "out" / name).width > 500


def test_a_calibration_gains_and_mistakes_are_named(tmp_path, capsys):
    assert sra("evaluate", "calibration", "--rooms=1", "-o", tmp_path / "out") == 0
    lines = (line.split("|")[1:-1] for line in capsys.readouterr().out.splitlines() if "|" in line)
    rows = {name.strip(): [cell.split()[0] for cell in cells] for name, *cells in lines}
    assert float(rows["With that and intrinsics"][0]) < float(rows["None"][0]) / 2
    blamed, swapped, sign, _ = map(int, rows["80, 16, 120"])
    assert blamed == 0 and min(swapped, sign) >= 4


def test_an_unknown_section_and_an_existing_folder_are_refused(tmp_path, capsys):
    assert sra("evaluate", "room") == 1
    assert "choose from paths, rooms" in capsys.readouterr().err
    assert sra("evaluate", "-o", tmp_path) == 1
    assert "already exists" in capsys.readouterr().err


def test_small_things_gain_from_removing_interreflections(tmp_path, capsys):
    assert sra("evaluate", "things", "--rooms=1", "--width=64", "-o", tmp_path / "out") == 0
    (row,) = (line for line in capsys.readouterr().out.splitlines() if "open book" in line)
    uncorrected, off, *on = map(float, row.split("|")[2:-1])
    assert max(on) < 0.7 * off < 0.7 * uncorrected
