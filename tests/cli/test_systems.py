"""What Windows and macOS do otherwise, played by stand-ins."""

import ctypes
import errno
import os
import shutil
import subprocess
import sys
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController

import aipwsparse
from aipwsparse import memory
from aipwsparse.files import atomic_write
from aipwsparse.nuisance import blocks


@pytest.mark.parametrize(("step", "number"), [("replace", errno.EACCES), ("fsync", errno.ENOSPC)])
@pytest.mark.parametrize("option", ["--units", "--save"])
def test_a_failed_write_names_the_users_file(fit, people, monkeypatch, step, number, option):
    def fail(source, *_):
        raise OSError(number, os.strerror(number), *[str(source)] * (step == "replace"))

    people.to_csv("in.csv", index=False)
    monkeypatch.setattr(os, step, fail)
    done = fit("in.csv", "y ~ count", option, "out.csv")
    assert f"error: out.csv: {os.strerror(number)}. Close any program" in done.err
    assert os.listdir() == ["in.csv"]


def test_a_failure_about_another_file_keeps_that_name(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"), atomic_write(tmp_path / "out"):
        (tmp_path / "absent").read_bytes()


def test_a_read_only_file_is_refused_before_the_fit_and_by_save(fit, people):
    kept = Path("kept.aipw")
    kept.write_text("old")
    kept.chmod(0o444)
    assert "'kept.aipw': it is read-only" in fit("unread.csv", "y ~ 1", "--save", kept).err
    with pytest.raises(aipwsparse.InputError, match="read-only"):
        aipwsparse.aipw("y ~ count", people).save(kept)
    assert kept.read_text() == "old"


@pytest.mark.parametrize(("answers", "expected"), [(True, 64e9), (False, np.inf)])
def test_windows_is_asked_for_its_memory(monkeypatch, answers, expected):
    def report(status):
        assert status[0] == ctypes.sizeof(status)
        status[1] = 64 * 10**9
        return answers

    kernel = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=report))
    with monkeypatch.context() as windows:
        windows.setattr(ctypes, "windll", kernel, raising=False)
        windows.setattr(memory, "_read", lambda path: "")
        windows.setattr(sys, "platform", "win32")
        assert memory.available_memory() == expected


def test_a_blas_that_cannot_be_limited_gives_the_same_fit(people, monkeypatch):
    expected = aipwsparse.aipw("y ~ count + größe", people).params
    monkeypatch.setattr(blocks, "_blas", lambda: ThreadpoolController().select(user_api="none"))
    np.testing.assert_allclose(aipwsparse.aipw("y ~ count + größe", people).params, expected)


@pytest.mark.parametrize("is_faulty", [True, False])
def test_matmul_warnings_are_hidden_only_where_they_are_false(monkeypatch, is_faulty):
    huge = np.full((2, 2), 1e300)
    if is_faulty:
        monkeypatch.setattr(np, "matmul", lambda *_: huge @ huge)
    with warnings.catch_warnings(record=True, action="always") as caught, blocks.own_threads():
        huge @ huge
        huge * huge
    assert [str(one.message).split()[-1] for one in caught] == ["matmul", "multiply"][is_faulty:]


@pytest.mark.skipif(sys.platform == "win32", reason="its stand-ins are shell scripts")
def test_the_test_command_finds_its_way_in_windows_layout(tmp_path):
    shutil.copytree(Path(__file__).parents[2] / ".ci", tmp_path / ".ci")
    programs = {
        "python3": "exit 49",  # the Store's placeholder
        "py": '[ "$1" = -c ] || { mkdir "$3" && cp -r tools "$3/Scripts"; }',
        "uv": "",
        "pytest": 'echo "$0"',
    }
    (tools := tmp_path / "tools").mkdir()
    for name, body in programs.items():
        (tools / name).write_text(f"#!/bin/sh\n{body}\n")
        (tools / name).chmod(0o755)
    for name in ("bash", "cp", "dirname", "env", "mkdir"):
        (tools / name).symlink_to(shutil.which(name))
    command = [tools / "bash", tmp_path / ".ci" / "test"]
    done = subprocess.run(command, env={"PATH": str(tools)}, capture_output=True, text=True)
    assert done.stdout.strip().endswith(".venv/Scripts/pytest"), done.stderr
