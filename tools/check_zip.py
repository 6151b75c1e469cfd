"""Checks a plugin's zip against the rules of the QGIS plugin repository: python tools/check_zip.py ZIP"""

from __future__ import annotations

import ast
import configparser
import json
import re
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path

MOST_BYTES = 25_000_000
REQUIRED = ("name", "description", "about", "version", "author", "qgisMinimumVersion")
OWNERS_FIELDS = {
    "email": "the address of whoever maintains the plugin",
    "repository": "the public web address of its source",
    "tracker": "the web address for reports of faults",
    "homepage": "the web address of a page that describes its use",
}
_MAY_BE_BINARY = (".png", ".jpg", ".qm")


def faults(archive: zipfile.ZipFile) -> Iterator[str]:
    names = archive.namelist()
    top = names[0].split("/")[0]
    if Path(archive.filename or "").stat().st_size > MOST_BYTES:
        yield f"The zip has more than {MOST_BYTES:,} bytes."
    if not top.isidentifier() or not all(name.startswith(f"{top}/") for name in names):
        yield "All files must lie in one folder, which is named like a Python package."
    absent = [name for name in ("__init__.py", "metadata.txt", "LICENSE") if f"{top}/{name}" not in names]
    yield from (f"{name} is missing." for name in absent)
    for name in names:
        yield from _file_faults(name, archive.read(name))
    if "metadata.txt" not in absent:
        try:
            yield from _metadata_faults(_metadata(archive), [name.partition("/")[2] for name in names])
        except (configparser.Error, KeyError, UnicodeError) as error:
            yield f"metadata.txt cannot be read: {error}"


def _file_faults(name: str, content: bytes) -> Iterator[str]:
    if re.search(r"/\.|\.\.|__pycache__|__MACOSX|\.pyc", name):
        yield f"{name} is hidden or generated."
    elif b"\0" in content and not name.endswith(_MAY_BE_BINARY):
        yield f"{name} is binary."
    elif name.endswith(".py"):
        try:
            asserts = [node for node in ast.walk(ast.parse(content)) if isinstance(node, ast.Assert)]
            yield from (f"{name}:{node.lineno}: assert is blocked. Raise an error." for node in asserts)
        except SyntaxError as error:
            yield f"{name}:{error.lineno}: {error.msg}"


def secrets(archive: zipfile.ZipFile) -> Iterator[str]:
    """The repository's own scan, of which any finding blocks an upload."""
    with tempfile.TemporaryDirectory() as folder:
        archive.extractall(folder)
        command = [sys.executable, "-I", "-m", "detect_secrets", "scan", "--all-files", "--no-verify"]
        scan = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if scan.returncode:
        sys.exit(f"{scan.stderr}The scan for secrets did not run. Use make zip, or pip install detect-secrets.")
    for name, findings in json.loads(scan.stdout)["results"].items():
        yield from (f"{name}:{found['line_number']}: detect-secrets finds a {found['type']}." for found in findings)


def _metadata(archive: zipfile.ZipFile) -> dict[str, str]:
    parser = configparser.ConfigParser()
    parser.read_string(archive.read(archive.namelist()[0].split("/")[0] + "/metadata.txt").decode())
    return dict(parser["general"])  # with keys in lower case


def _metadata_faults(fields: Mapping[str, str], files: list[str]) -> Iterator[str]:
    yield from (f"metadata.txt lacks {name}." for name in REQUIRED if not fields.get(name.lower()))
    if "supportsqt6" in fields:
        yield "supportsQt6 is deprecated. qgisMaximumVersion tells that QGIS 4 is supported."
    if "icon" in fields and fields["icon"] not in files:
        yield f"The icon {fields['icon']} is not in the zip."
    for name in OWNERS_FIELDS:
        if fields.get(name) and not re.fullmatch(r"\S+@\S+" if name == "email" else r"https?://\S+", fields[name]):
            yield f"The {name} in metadata.txt is not an address."


def main(path: str) -> None:
    with zipfile.ZipFile(path) as archive:
        if found := [*faults(archive), *secrets(archive)]:
            sys.exit("\n".join([f"The plugin repository would refuse {path}:", *found]))
        fields = _metadata(archive)
    print(path)
    if empty := [f"  {name}=  ({meaning})" for name, meaning in OWNERS_FIELDS.items() if not fields.get(name)]:
        print("It installs in QGIS. Before an upload to the plugin repository, its owner must add to metadata.txt:")
        print(*empty, sep="\n")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
