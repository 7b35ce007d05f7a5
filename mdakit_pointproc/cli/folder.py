"""The folder of -o. It holds one analysis, and only files that we wrote are ever replaced."""

from __future__ import annotations

import contextlib
import hashlib
import itertools
import json
import os
import tempfile
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from ..core.inputs import InputWarning

#: Writes one file to the path that it is given.
Writer = Callable[[Path], Any]

# Lists the files that we wrote, each with a digest, so that an edited one counts as the user's.
_LEDGER = ".pointproc.json"
_RESULTS = "results.npz"


class OutputFolder:
    """Made before the pass, so that a long run does not end in an error.

    Attributes
    ----------
    written : dict of str to Path
        Where each file went, which is beside its usual name if that was taken.
    """

    def __init__(self, name: str, inputs: Iterable[str]) -> None:
        self._path = Path(name)
        try:
            self._path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ValueError(f"Cannot make the folder {name}: {error.strerror}.") from error
        if not os.access(self._path, os.W_OK):
            raise ValueError(f"Cannot write to the folder {name}.")
        self._inputs = {os.path.realpath(text) for text in inputs if os.path.isfile(text)}
        self._ours = self._read_ledger()
        self._failures: list[str] = []
        self.written: dict[str, Path] = {}

    def replace_analysis(self, save: Writer) -> None:
        """Save the new results, and then remove what is left of an earlier analysis."""
        earlier = list(self._ours)
        with self._trying(_RESULTS):
            self._write(_RESULTS, save)
            for name in earlier:
                if self._path / name not in self.written.values():
                    if self._is_replaceable(name):
                        (self._path / name).unlink(missing_ok=True)
                    del self._ours[name]
            self._write_ledger()

    def write_all(self, groups: Mapping[str, Callable[[], Mapping[str, Writer]]]) -> None:
        """Write every file of every group that can be written, and then name the failures."""
        for group, writers in groups.items():
            with self._trying(group):
                for name, writer in writers().items():
                    with self._trying(name):
                        self._write(name, writer)
        if self._failures:
            raise OSError(
                f"Could not write {'; '.join(self._failures)}. All else is in {self._path}."
            )

    @contextlib.contextmanager
    def _trying(self, what: str) -> Any:
        try:
            yield
        except Exception as error:
            self._failures.append(f"{what} ({str(error).rstrip('.') or type(error).__name__})")

    def _write(self, name: str, writer: Writer) -> None:
        stem, suffix = os.path.splitext(name)
        names = itertools.chain([name], (f"{stem}-{n}{suffix}" for n in itertools.count(1)))
        target = self._path / next(filter(self._is_replaceable, names))
        with tempfile.TemporaryDirectory(prefix=".part", dir=self._path) as drafts:
            writer(draft := Path(drafts, name))
            self._ours[target.name] = _digest(draft)
            draft.replace(target)
        self.written[name] = target
        self._write_ledger()
        if target.name != name:
            why = f"{self._path / name} is an input or a file of your own"
            warnings.warn(f"{why}, so the output went to {target}.", InputWarning, stacklevel=2)

    def _is_replaceable(self, name: str) -> bool:
        path = self._path / name
        if not os.path.lexists(path):
            return True
        untouched = name in self._ours and path.is_file() and _digest(path) == self._ours[name]
        return untouched and os.path.realpath(path) not in self._inputs

    def _write_ledger(self) -> None:
        (self._path / _LEDGER).write_text(json.dumps(self._ours))

    def _read_ledger(self) -> dict[str, str]:
        try:
            listed = dict(json.loads((self._path / _LEDGER).read_bytes()))
        except (OSError, ValueError, TypeError):
            return self._infer_ledger()
        return {name: digest for name, digest in listed.items() if Path(name).name == name}

    def _infer_ledger(self) -> dict[str, str]:
        """Tell from its report and results which files are ours in a folder without a ledger."""
        names = []
        with contextlib.suppress(OSError):
            if b"Made by mdakit_pointproc" in (self._path / "report.html").read_bytes():
                names.append("report.html")
        if names and (self._path / _RESULTS).is_file():
            from ..storage.archive import load

            with contextlib.suppress(ValueError, AttributeError):
                results = load(self._path / _RESULTS)
                names += [_RESULTS, "results.json"]
                names += [*(f"{table}.csv" for table in results.tables()), *results.exports()]
                names += [f"state_{state}.pdb" for state in results.states.states]
        paths = (self._path / name for name in names)
        return {path.name: _digest(path) for path in paths if path.is_file()}


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
