import ast
from pathlib import Path

import sra_ros

PACKAGE = Path(sra_ros.__file__).parent
LAYERS = ["core", "sensors", "pipeline", "sim", "offline", "evaluation", "ros", "cli"]


def imports(layer):
    for file in (PACKAGE / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield node.module
            elif isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)


def test_imports_point_one_way():
    assert {file.parent.name for file in PACKAGE.glob("*/__init__.py")} == set(LAYERS)
    for index, layer in enumerate(LAYERS):
        used = {name.split(".")[1] for name in imports(layer) if name.startswith("sra_ros.")}
        assert used <= set(LAYERS[: index + 1]), layer


def test_only_the_ros_layer_imports_rclpy():
    users = {layer for layer in LAYERS if any(name.startswith("rclpy") for name in imports(layer))}
    assert users == {"ros"}


def test_the_manual_documents_each_public_name():
    manual = (Path(__file__).parents[1] / "docs/library.md").read_text(encoding="utf-8")
    names = [*sra_ros.__all__, *vars(sra_ros.Corrector), *sra_ros.Result.__annotations__]
    assert [name for name in names if name[0] != "_" and f"`{name}" not in manual] == []
