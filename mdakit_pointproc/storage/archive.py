"""Saving and loading results as one ``.npz`` file, without pickle."""

from __future__ import annotations

import json
import math
import os
import zipfile
import zlib
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import __version__
from .encoding import decode, encode
from .files import Target, replacing
from .schema import FORMAT_VERSION
from .subjects import results_of

# What the zip, NumPy and JSON readers raise on bytes that are not what they should be.
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, TokenError, EOFError, OSError, RuntimeError, SyntaxError,
    ValueError, TypeError, LookupError, AttributeError, OverflowError,
)  # fmt: skip
# Deflate cannot pack data tighter than this.
_TIGHTEST_PACKING = 1032


def save(analysis_or_result: Any, path: Target) -> None:
    """Save results with their series and settings, so that no trajectory is needed again.

    The file is written all at once or not at all, and every later release will open it.

    Parameters
    ----------
    analysis_or_result
        An analysis that has run, its `results`, the result of an array function, or a dict or
        list of these. The result of an array function does not hold its input.
    path : str or path
        The file, by convention ending in ``.npz``.
    """
    tree, arrays = encode(results_of(analysis_or_result, several=True))
    header = {
        "written_by": f"mdakit_pointproc {__version__}",
        "n_arrays": len(arrays),
        "tree": tree,
    }
    entries: dict[str, Any] = {
        "format_version": np.array(FORMAT_VERSION),
        "header": np.frombuffer(json.dumps(header, allow_nan=False).encode(), dtype=np.uint8),
    }
    entries |= {f"array_{number}": np.asarray(array) for number, array in enumerate(arrays)}
    with replacing(path) as file:
        np.savez_compressed(file, **entries)


def load(path: Target) -> Any:
    """Load what `save` wrote.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    results
        An analysis's `results`, whose `reestimate` takes other options, or the saved result.

    Raises
    ------
    ValueError
        If the file is missing, damaged, of another kind, or from a newer release.
    """
    if not os.path.isfile(path):
        raise ValueError(f"There is no file {path}.")
    with open(path, "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                unpacked = sum(member.file_size for member in archive.infolist())
                if unpacked > _TIGHTEST_PACKING * os.path.getsize(path):
                    raise ValueError("it claims more data than it can hold")
                version = _read(archive, "format_version").item()
                if type(version) is not int or version < 1:
                    raise ValueError(f"its format version is {version}")
                if version <= FORMAT_VERSION:
                    header = json.loads(_read(archive, "header").tobytes())
                    arrays = [_read(archive, f"array_{n}") for n in range(header["n_arrays"])]
                    return results_of(decode(header["tree"], arrays, version), several=True)
        except _DAMAGE as error:
            raise ValueError(
                f"{path} is damaged, or was not written by mdakit_pointproc.save ({error})."
            ) from error
    raise ValueError(
        f"{path} has format version {version}, but this release reads up to {FORMAT_VERSION}. "
        "A newer mdakit_pointproc will open it."
    )


def _read(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    """Read an array, once its header is known to agree with its size in the archive."""
    member, npy = archive.getinfo(f"{name}.npy"), np.lib.format
    with archive.open(member) as file:
        short = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if short else npy.read_array_header_2_0)(file)
        if math.prod(shape) * max(dtype.itemsize, 1) != member.file_size - file.tell():
            raise ValueError(f"{name} is not of the size that it claims")
        file.seek(0)
        return npy.read_array(file, allow_pickle=False)
