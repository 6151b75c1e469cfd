"""Which Python runs the engine.

The Python inside the notarized QGIS is signed like QGIS itself, so it may not run compiled code either. A copy of that
small program with an ad hoc signature may, as does any Python built on the user's own machine. QGIS stays untouched.
"""

from __future__ import annotations

import hashlib
import os
import subprocess  # nosec B404
import sys
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path

from . import consent, executable_memory

CHOICE = "GEOREALIZE_PYTHON"
SIGN = ["/usr/bin/codesign", "--force", "--sign", "-"]
_VERSION = "{}.{}".format(*sys.version_info)
_PATIENCE = 60  # seconds


@cache
def is_apart() -> bool:
    """Whether kernels must run in another process."""
    return os.name == "posix" and (bool(os.environ.get(CHOICE)) or not executable_memory.allowed())


def obstacle() -> str:
    """Why no kernel can run, here or apart, and what to do about it; empty where they can."""
    if not permitted():
        return (
            "macOS does not let this program run code that is compiled on the spot, as GeoRealize's is. A signed copy "
            "of its Python can, but you have not agreed to one. Choose Raster ► GeoRealize in QGIS to be asked, or set "
            f"the environment variable {consent.ANSWER} to yes. You may also install Python {_VERSION}, and give its "
            f"path in {CHOICE}."
        )
    return _trial() if is_apart() else ""


def permitted(ask_again: bool = False) -> bool:
    """False if a signed copy is needed and the user has not agreed. Call it on the user's thread before any work."""
    return not is_apart() or bool(os.environ.get(CHOICE)) or consent.agreed(ask_again)


def copies_folder() -> Path:
    return Path.home() / "Library" / "Caches" / "GeoRealize"


def launch(statement: str) -> tuple[list[str], dict[str, str]]:
    """The command and environment that run a statement with this process's packages, and this one as `engine`."""
    environment = {name: value for name, value in os.environ.items() if name not in (CHOICE, "PYTHONPATH")}
    program = os.environ.get(CHOICE)
    if program:
        environment.pop("PYTHONHOME", None)
    else:
        program, environment["PYTHONHOME"] = (
            str(_signed_copy()),
            os.pathsep.join((sys.base_prefix, sys.base_exec_prefix)),
        )
    paths = [str(Path(__file__).parents[4]), *map(str, sys.path)]
    script = (
        f"import sys; sys.version_info[:2] == {sys.version_info[:2]} or sys.exit('It is not Python {_VERSION}.'); "
        f"sys.path[:] = [*filter(None, sys.path), *{paths[1:]!r}]; "
        f"sys.path.insert(0, {paths[0]!r}); from importlib import import_module; "
        f"import_module({__name__.partition('.')[0]!r}); del sys.path[0]; "
        f"engine = lambda name: import_module('{__package__}.' + name); {statement}"
    )
    return [program, "-S", "-c", script], environment


@cache
def _trial() -> str:
    try:
        command, environment = launch("engine('executable_memory').allowed() or sys.exit('It may not run such code.')")
        _run(command, environment)
    except (OSError, subprocess.SubprocessError) as error:
        lines = (getattr(error, "stderr", None) or b"").decode(errors="replace").strip().splitlines()
        cause = lines[-1] if lines else str(error) if isinstance(error, OSError) else "It was stopped."
        if os.environ.get(CHOICE):
            return f"{CHOICE} names {os.environ[CHOICE]}, which cannot run GeoRealize. {cause}"
        return (
            "macOS does not let this program run code that is compiled on the spot, as GeoRealize's is, and a copy of "
            f"its Python could not take over. {cause} Install Python {_VERSION}, and give its path in the environment "
            f"variable {CHOICE}. The manual's page on installing has the details."
        )
    return ""


def _run(command: list[str], environment: dict[str, str] | None = None) -> None:
    subprocess.run(  # nosec B603
        command, env=environment, stdin=subprocess.DEVNULL, capture_output=True, check=True, timeout=_PATIENCE
    )


def _signed_copy() -> Path:
    name = f"python{_VERSION}"
    places = Path(sys.executable).with_name(name), Path(sys.base_exec_prefix, "bin", name)
    original = next((place for place in places if place.is_file()), places[0]).resolve()
    content = original.read_bytes()
    digest = hashlib.sha256(os.fsencode(original) + content).hexdigest()[:10]
    copy = copies_folder() / digest / original.parent.name / name
    if not copy.exists():
        copy.parent.mkdir(parents=True, exist_ok=True)
        # The program finds its libraries by paths relative to itself, such as ../Frameworks.
        for real, mirror in zip(original.parents, (copy.parent, copy.parents[1])):
            for neighbor in real.iterdir():
                if neighbor not in (original, original.parent) and neighbor.name not in (name, "Info.plist"):
                    with suppress(FileExistsError):
                        (mirror / neighbor.name).symlink_to(neighbor)
        draft = copy.with_name(f"unsigned-{os.getpid()}-{threading.get_ident()}")
        try:
            draft.write_bytes(content)
            draft.chmod(0o700)
            _run([*SIGN, str(draft)])
            draft.replace(copy)
        finally:
            draft.unlink(missing_ok=True)
    return copy
