"""The workflow's three jobs for rolling windows: plan the blocks, fit one, and join them."""

import argparse
import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from tmfg_dbht._analysis.rolling.fitting import fit_windows
from tmfg_dbht._analysis.rolling.history import History
from tmfg_dbht._analysis.rolling.preparing import decide_for_windows
from tmfg_dbht._analysis.rolling.schedule import RollingTask
from tmfg_dbht._base.errors import InputError
from tmfg_dbht._base.resources import resolve_threads
from tmfg_dbht._cli.common import add_threads, note
from tmfg_dbht._cli.preparing import read_prepared
from tmfg_dbht._cli.rolling import with_progress
from tmfg_dbht._core.series.table import LeftOut, SeriesTable
from tmfg_dbht._io.read import ReadOptions, read_labels
from tmfg_dbht._io.store import stage_file, window_blocks
from tmfg_dbht._io.store.dataset import read_record, write_record
from tmfg_dbht._io.write.rolling import write_history
from tmfg_dbht._workflow.rolling import job_needs, plan_blocks, task_from


def add_rolling_plan(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path)
    parser.add_argument("--request", type=json.loads, required=True)
    parser.add_argument("--out", type=Path, required=True)
    parser.set_defaults(handler=_plan)


def _plan(arguments: argparse.Namespace) -> None:
    request, folder = arguments.request, arguments.out.parent
    task, size = task_from(request["task"]), request["windows_per_job"]
    reading, chosen = ReadOptions(**request["reading"]), request["chosen"] | request["reading"]
    table, decision = read_prepared(
        arguments.file, reading, task.settings, request["method"], chosen, decide_for_windows
    )
    task = replace(task, settings=decision.settings).over(len(table.names), table.values.shape[-1])
    stored = window_blocks.stored_blocks(folder / "blocks")
    blocks = plan_blocks(table.values, task, size, stored)
    new = sum(len(window_blocks.windows_of(name)) for name in set(blocks) - set(stored))
    for line in [*table.notes, f"{new:,} windows are yet to be computed."]:
        note(f"{request['title']}: {line}")
    stage_file.save(folder / "series.npy", "series", table.values)
    plan = {
        "checksum": stage_file.read_facts(folder / "series.npy")["checksum"],
        "file": str(arguments.file),
        "method": decision.method,
        "task": asdict(task),
        "blocks": blocks,
        "needs": job_needs(table.values, task, size),
        "table": {key: value for key, value in vars(table).items() if key != "values"},
    }
    write_record(arguments.out, request | plan)


def _load_plan(path: Path) -> tuple[dict[str, Any], SeriesTable, RollingTask]:
    plan, stored = read_record(path), stage_file.load(path.with_name("series.npy"), "series")
    if plan["checksum"] != stored.checksum:
        raise InputError(f"{path} does not belong to {stored.path}. Delete both, and run again.")
    left_out = [LeftOut(*entry) for entry in plan["table"]["left_out"]]
    table = SeriesTable(stored.array, **plan["table"] | {"left_out": left_out})
    return plan, table, task_from(plan["task"])


def add_rolling_block(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", type=Path)
    parser.add_argument("--out", type=Path, required=True)
    add_threads(parser)
    parser.set_defaults(handler=_block)


def _block(arguments: argparse.Namespace) -> None:
    plan, table, task = _load_plan(arguments.plan)
    if arguments.out.stem not in plan["blocks"]:
        raise InputError(f"{arguments.out} is no block of {arguments.plan}. Ask for the outputs.")
    windows = window_blocks.windows_of(arguments.out.stem)
    task = replace(
        task, settings=replace(task.settings, threads=resolve_threads(arguments.threads))
    )
    fits = with_progress(fit_windows(table.values, table.names, task, windows), len(windows))
    window_blocks.save_block(arguments.out, list(fits), table.values, task)


def add_rolling_outputs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", type=Path)
    parser.add_argument("--labels")
    parser.set_defaults(handler=_outputs)


def _outputs(arguments: argparse.Namespace) -> None:
    plan, table, task = _load_plan(arguments.plan)
    folder = arguments.plan.parent
    if arguments.labels:
        table = replace(table, labels=read_labels(arguments.labels, table.names, table.notes))
    paths = (folder / "blocks" / f"{name}.npz" for name in plan["blocks"])
    fits = [fit for path in paths for fit in window_blocks.load_block(path, table.values, task)]
    origin = {"file": plan["file"], "preset": plan["method"], "labels": arguments.labels}
    # A method by kind may have taken returns.
    returns = {key: way for key, way in table.origin.items() if key == "returns"}
    history = History(table, task, fits, plan["title"], origin | plan["reading"] | returns)
    for line in history.summary:
        note(f"{plan['title']}: {line}")
    write_history(folder, history)
