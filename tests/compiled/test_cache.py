"""The disk cache and the compiler's surroundings, on a toy package in new processes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pglogit

TOY = """
from pglogit.compiled.routines import entry_point, routine
from pglogit.inner import VALUE

@routine
def value() -> int:
    return VALUE

@routine
def other() -> int:
    return -VALUE

@entry_point
def answer(wants_other: bool) -> int:
    return other() if wants_other else value()
"""
COUNT = """
from numba.core import event
from pglogit.toy import answer
with event.install_recorder("numba:compile") as recorder:
    result = answer({})
print(result, len(recorder.buffer) // 2)
"""
ASK = COUNT.format(False)


@pytest.fixture
def site(tmp_path):
    package = tmp_path / "site" / "pglogit"
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(
        Path(pglogit.__file__).parent / "compiled", package / "compiled", ignore=ignored
    )
    (package / "__init__.py").touch()
    (package / "toy.py").write_text(TOY)
    (package / "inner.py").write_text("VALUE = 1\n")
    return package.parent


def run(site, code=ASK, **variables):
    """What the code prints: by default the answer, and how many functions were compiled."""
    usual = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(site.parent / "home"))
    environment = {**usual, **homes, "PYTHONPATH": ".", **variables}
    command = [sys.executable, "-B", "-c", code]
    return subprocess.check_output(command, cwd=site, env=environment, text=True).strip()


def entries(site):
    return sorted(site.parent.rglob("*.nbc"))


def test_code_is_reused_until_an_imported_module_changes(site):
    assert [run(site), run(site)] == ["1 2", "1 0"]
    (site / "pglogit" / "inner.py").write_text("VALUE = 2\n")
    assert run(site) == "2 2"


@pytest.mark.parametrize("variables", [{}, {"NUMBA_CACHE_DIR": "cache"}])
def test_the_cache_survives_a_copy_to_a_place_that_cannot_be_written(site, variables):
    run(site, **variables)
    image = shutil.copytree(site, site.with_name("image"), copy_function=shutil.copyfile)
    shutil.rmtree(site)
    read_only = "import pglogit.compiled.cache as cache; cache.writable_folder = lambda: None"
    assert run(image, read_only + ASK, **variables) == "1 0"


def test_a_damaged_entry_costs_one_compilation(site):
    run(site)
    first, second = entries(site)
    first.write_bytes(first.read_bytes()[:1000])
    content = bytearray(second.read_bytes())
    content[content.index(b"\0" * 16, 200)] ^= 1  # within the machine code, where pickle is blind
    second.write_bytes(content)
    assert [run(site), run(site)] == ["1 2", "1 0"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_failed_write_revives_no_old_code(site):
    run(site)
    (site / "pglogit" / "inner.py").write_text("VALUE = 2\n")
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))"
    assert [run(site, full + ASK), run(site)] == ["2 2", "2 2"]
    assert not list(site.rglob("*.tmp"))


def test_a_folder_that_denies_writing_is_tried_once_for_each_function(site):
    """On Windows, where `os.access` says yes to every folder, tempfile would go on for hours."""
    denying = """if True:
        import atexit, os, sys, tempfile, types
        tempfile._os, tries = types.SimpleNamespace(**{**vars(os), "name": "nt"}), []
        tempfile._O_TMPFILE_WORKS = False

        def deny(event, details):
            if event == "open" and "denied" in str(details[0]) and details[2] & os.O_CREAT:
                tries.append(details[0])
                raise PermissionError(13, "Access is denied")

        sys.addaudithook(deny)
        atexit.register(lambda: print(len(tries)))"""
    assert run(site, denying + ASK, NUMBA_CACHE_DIR="denied").split() == ["1", "2", "2"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
@pytest.mark.parametrize("room", [500, 4500])
def test_the_compile_command_fails_where_the_code_finds_no_room(site, room):
    shutil.copy(Path(pglogit.__file__).with_name("__main__.py"), site / "pglogit")
    code = f"""if True:
        import resource, sys
        from pglogit import __main__ as command, toy

        resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room}))
        sys.argv[1:], command.compile_package = ["compile"], lambda: toy.answer(False)
        try:
            command.main()
        except SystemExit as refusal:
            print(refusal)"""
    assert run(site, code, NUMBA_CACHE_DIR="cache").startswith("Cannot write the compiled code")


@pytest.mark.parametrize(("named", "width"), [("", "4"), ("+avx512f", "8")])
def test_the_width_of_a_vector_is_that_of_the_named_processor(site, named, width):
    code = "from pglogit.compiled.lanes import WIDTH; print(WIDTH)"
    assert run(site, code, NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES=named) == width


def test_an_upgrade_under_a_running_process_revives_no_old_code(site):
    upgrade = "import pathlib, pglogit.toy; pathlib.Path('pglogit/inner.py').write_text('VALUE=2')"
    assert [run(site, upgrade + ASK), run(site)] == ["1 2", "2 2"]


def test_disabling_numba_leaves_our_code_compiled_and_the_users_interpreted(site):
    users = "import numba; print(type(numba.njit(lambda: 0)).__name__)"
    assert run(site, ASK + users, NUMBA_DISABLE_JIT="1").split() == ["1", "2", "function"]


def test_ctrl_c_inside_llvm_is_raised_once_llvm_is_done(site):
    code = """if True:
        import gc, signal
        from llvmlite.binding import ModuleRef
        from llvmlite.binding.executionengine import ExecutionEngine
        from pglogit.toy import answer

        signal.signal(signal.SIGINT, signal.default_int_handler)
        for owner, name, wants_other in (ModuleRef, "link_in", False), (
            ExecutionEngine, "_find_module_ptr", True  # called back from C, which drops exceptions
        ):
            usual = getattr(owner, name)

            def interrupted(*arguments, **options):
                setattr(owner, name, usual)
                signal.raise_signal(signal.SIGINT)
                print("finished")
                return usual(*arguments, **options)

            setattr(owner, name, interrupted)
            try:
                answer(wants_other)
            except KeyboardInterrupt:
                print("interrupted")
            gc.collect()
            print(answer(wants_other))
    """
    assert run(site, code).split() == [
        *("finished", "interrupted", "1"),
        *("finished", "interrupted", "-1"),
    ]


def test_workers_compile_ahead_and_end_with_the_fit(site):
    code = """if True:
        import pathlib, threading, time
        from pglogit.compiled.ahead import compiling_ahead
        from pglogit.toy import answer

        with compiling_ahead(2):
            answer(False)
            for _ in range(600):
                if any(pathlib.Path().rglob("other-*.nbc")):
                    break
                time.sleep(0.1)
        print(threading.active_count())"""
    printed = run(site, code + COUNT.format(True), NUMBA_NUM_THREADS="2")
    assert printed.split() == ["1", "-1", "0"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a shell script")
@pytest.mark.parametrize("script", [None, "exit 1", "echo; read job"])
def test_a_worker_that_fails_costs_only_time(site, script):
    if script:
        (site / "python").write_text(f"#!/bin/sh\n{script}\n")
        (site / "python").chmod(0o755)
    code = """if True:
        import sys
        from pglogit.compiled.ahead import compiling_ahead
        from pglogit.toy import answer

        sys.executable = "./python"
        with compiling_ahead(2):
            print(answer(False), answer(True))"""
    assert run(site, code, NUMBA_NUM_THREADS="2") == "1 -1"
