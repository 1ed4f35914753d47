import re

from bag_helpers import sra


def test_it_reports_each_stage_beside_the_baseline(capsys, monkeypatch, warm):
    monkeypatch.setattr("sra_ros.evaluation.timing._ROOMS", ["glossy_floor"])
    monkeypatch.setattr("sra_ros.cli.bench._SIZES", (1, 3))
    assert sra("bench", "--frames", 1) == 0
    stages, comparison, sizes = capsys.readouterr().out.split("\n\n", 2)
    assert re.search(r"No comparison with libf|libfreenect2: packet to depth.* 1.00×", comparison)
    node = re.findall(r"\| the node: (\w+).*?\| +\d+\.\d\d", comparison)
    assert node == ["points", "obstacles"] or "needs ROS 2" in comparison
    rows = [line.split("|")[1:-1] for line in f"{stages}\n{sizes}".splitlines() if "|" in line]
    table = {name.strip(): cells for name, *cells in rows}
    for name in (
        "unpack a packet",
        "correct: look up",
        "packet to cloud, binning 2",
        "NumPy look-up",
    ):
        assert len([float(cell) for cell in table[name]]) == 2
    memory = [float(cell) for cell in table["its memory, MB"]]
    assert 2.1 < memory[-1] / memory[0] < 3.9
