import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import sra_ros
from sra_ros.support.jit import LAYERS

PACKAGE = Path(sra_ros.__file__).parent
MODULES = {
    file.relative_to(PACKAGE).with_suffix("").parts: ast.parse(file.read_text(encoding="utf-8"))
    for file in PACKAGE.glob("*/**/*.py")
}


def imports(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            yield from ((*node.module.split("."), alias.name) for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)


def own_imports():
    for module, tree in MODULES.items():
        yield from ((module, name[1:]) for name in imports(tree) if name[0] == "sra_ros")


def test_each_folder_imports_only_from_those_before_it():
    assert {module[0] for module in MODULES} <= set(LAYERS)
    for module, used in own_imports():
        assert used[0] in LAYERS[: LAYERS.index(module[0]) + 1], (module, used)


def test_no_subfolders_or_files_import_each_other():
    siblings = defaultdict(set)
    for module, used in own_imports():
        depth = next(n for n in range(1, len(module) + 1) if module[:n] != used[:n])
        siblings[module[:depth]].add(used[:depth])
    assert list(TopologicalSorter(siblings).static_order())  # raises with any cycle


def test_only_the_ros_layer_imports_rclpy():
    users = {m[0] for m, tree in MODULES.items() if any(n[0] == "rclpy" for n in imports(tree))}
    assert users == {"ros"}


def test_no_two_public_classes_share_a_name():
    homes = defaultdict(list)
    for module, tree in MODULES.items():
        for node in tree.body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                homes[node.name].append(module)
    assert {name: modules for name, modules in homes.items() if len(modules) > 1} == {}


def test_the_manual_documents_each_public_name():
    manual = (Path(__file__).parents[1] / "docs/library.md").read_text(encoding="utf-8")
    names = [*sra_ros.__all__, *vars(sra_ros.Corrector), *sra_ros.Result.__annotations__]
    names += vars(sra_ros.Frame)
    assert [name for name in names if name[0] != "_" and f"`{name}" not in manual] == []
