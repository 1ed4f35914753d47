"""`sra lut build [PATH]` and `sra lut info [PATH]`"""

import argparse
import os
from pathlib import Path

from sra_ros.cli.options import add_config_arguments, config_from_arguments, user_path
from sra_ros.core.settings import Settings
from sra_ros.core.table.build import REVISION, build_table
from sra_ros.core.table.file import FORMAT_VERSION, read_table, write_table
from sra_ros.core.table.table import Recipe
from sra_ros.core.table_cache import cache_path, load_cached
from sra_ros.support.atomic import staged
from sra_ros.support.errors import TableError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(required=True, metavar="ACTION")
    for name, summary, action in (
        ("build", "build the table for some settings", _build),
        ("info", "check a table and describe it", _describe),
    ):
        subparser = actions.add_parser(name, help=summary, description=summary)
        subparser.set_defaults(action=action)
        subparser.add_argument(
            "path", nargs="?", type=user_path, help="default: lut_path, or else the cache"
        )
        if action is _build:
            subparser.add_argument("--force", action="store_true", help="replace an existing file")
        add_config_arguments(subparser)


def run(args: argparse.Namespace) -> int:
    settings = config_from_arguments(args).calibrated_settings()
    args.action(args, settings, args.path or (settings.lut_path and Path(settings.lut_path)))
    return 0


def _build(args: argparse.Namespace, settings: Settings, named: Path | None) -> None:
    recipe = Recipe.of(settings)
    path = named or cache_path(recipe)
    if named and os.path.lexists(path) and not args.force:
        raise TableError(f"{path} already exists; pass --force to replace it")
    if args.force:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_table(build_table(recipe), path)
    elif named:
        with staged(path) as hidden:
            write_table(build_table(recipe), hidden)
    else:
        load_cached(recipe)
    _describe(args, settings, path)


def _describe(_: argparse.Namespace, settings: Settings, named: Path | None) -> None:
    path = named or cache_path(Recipe.of(settings))
    if not (named or path.exists()):
        raise TableError(
            f"the cache {path.parent} has no table for these settings: run sra lut build"
        )
    table = read_table(path)
    newer = f" (this release builds {REVISION})" if table.revision != REVISION else ""
    facts = {
        "file": f"{path} ({path.stat().st_size / 1e6:.1f} MB, checksum correct)",
        "format version": str(FORMAT_VERSION),
        "revision": f"{table.revision}{newer}",
        **table.recipe.described(),
        "cells": f"{sum(part.layout.size for part in table.parts):,}",
    }
    for name, value in facts.items():
        print(f"{name + ':':<16}{value}")
