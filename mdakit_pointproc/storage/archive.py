"""Saving and loading results as one ``.npz`` file, without pickle."""

from __future__ import annotations

import json
import os
import zipfile
import zlib
from tokenize import TokenError
from typing import Any

import numpy as np

from .. import __version__
from .encoding import decode, encode
from .files import Target, replacing
from .subjects import results_of

#: Raise this with any change to a saved class, and convert the older trees in `load`.
FORMAT_VERSION = 1

# What the zip, NumPy and JSON readers raise on bytes that are not what they should be.
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, TokenError, EOFError, OSError, RuntimeError, SyntaxError,
    ValueError, TypeError, LookupError, AttributeError,
)  # fmt: skip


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
            with np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
                version = int(archive["format_version"])
                if version == FORMAT_VERSION:
                    header = json.loads(archive["header"].tobytes())
                    arrays = [archive[f"array_{number}"] for number in range(header["n_arrays"])]
                    return decode(header["tree"], arrays)
        except _DAMAGE as error:
            raise ValueError(
                f"{path} is damaged, or was not written by mdakit_pointproc.save ({error})."
            ) from error
    raise ValueError(
        f"{path} has format version {version}, but this release reads up to {FORMAT_VERSION}. "
        "A newer mdakit_pointproc will open it."
    )
