"""Keeping OpenMP loops, such as MDTraj's, on one thread."""

from __future__ import annotations

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


def one_openmp_thread() -> AbstractContextManager[Any]:
    """Return a context in which the OpenMP libraries loaded so far start no threads.

    GNU OpenMP does not survive a fork: the child waits for ever for its parent's threads. More
    threads would also compete with the other workers of a parallel run.
    """
    return _openmp_libraries().limit(limits=1)


def one_mdtraj_thread() -> AbstractContextManager[Any]:
    """Return the same for MDTraj, without the milliseconds that a search for libraries takes."""
    return _mdtraj_libraries().limit(limits=1)


def _openmp_libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="openmp")


@cache
def _mdtraj_libraries() -> ThreadpoolController:
    import mdtraj  # noqa: F401

    return _openmp_libraries()
