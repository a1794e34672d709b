"""Saves a campaign's progress, so that it can go on after a kill.

Format 1 is a NumPy `.npz` archive of `format`, `version`, `fingerprint`, and for each simulated
fault `done`, `first`, `count` and `healed` (see `Job` and `Detections`). Neither it nor the
fingerprint depends on how the work is cut up or on the kernels' layout.
"""

import hashlib
import io
import json
import logging
import time
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...common.files import StrPath, check_writable, write_file
from ...netlist.graph import Netlist
from ..stimulus.patterns import PatternSource
from .jobs import Job

__all__ = ["Checkpoint", "fingerprint"]

FORMAT, VERSION = "outvote-checkpoint", 1
SECONDS_BETWEEN_SAVES = 2.0


def fingerprint(
    netlist: Netlist, source: PatternSource, kind: str, arrays: Iterable[NDArray[np.integer]]
) -> str:
    """A digest of everything that decides a campaign's detections."""
    digest = hashlib.sha256(
        json.dumps([kind, netlist.inputs, netlist.outputs, source.identity()]).encode()
    )
    for node in netlist.nodes:
        digest.update(
            f"{node.kind}{node.inputs}{node.init or 0}{node.reset_value}{node.reset_level}".encode()
        )
    for array in arrays:
        digest.update(str(array.shape).encode() + array.astype("<i8").tobytes())
    return digest.hexdigest()


class Checkpoint:
    def __init__(self, path: StrPath, fingerprint: str) -> None:
        check_writable(path)
        self._path, self._fingerprint = Path(path), fingerprint
        self._due = time.monotonic() + SECONDS_BETWEEN_SAVES

    def restore(self, job: Job) -> None:
        if not self._path.exists() or self._path.stat().st_size == 0:
            self.save(job)
            return
        saved = self._read()
        if saved["version"] > VERSION:
            raise ValueError(f"{self._path} is a checkpoint from a newer version of Outvote")
        if saved["fingerprint"] != self._fingerprint:
            raise ValueError(
                f"{self._path} is the checkpoint of another campaign (the design, stimulus or "
                "faults differ); remove it, or give another `checkpoint`"
            )
        for name, array in _state(job).items():
            array[...] = saved[name]
        logging.getLogger(__package__).info(f"Resuming from {self._path}, {job.progress:.0%} done")

    def save_if_due(self, job: Job) -> None:
        if time.monotonic() >= self._due:
            self.save(job)

    def save(self, job: Job) -> None:
        start, archive = time.monotonic(), io.BytesIO()
        header = {"format": FORMAT, "version": VERSION, "fingerprint": self._fingerprint}
        np.savez_compressed(archive, **header, **_state(job))  # pyright: ignore[reportArgumentType]
        write_file(self._path, archive.getvalue())
        # A large campaign saves less often, so that saving stays a small share of its time.
        now = time.monotonic()
        self._due = now + max(SECONDS_BETWEEN_SAVES, 20 * (now - start))

    def _read(self) -> dict[str, np.ndarray]:
        try:
            with open(self._path, "rb") as file, np.lib.npyio.NpzFile(file) as archive:
                saved = dict(archive)
            if saved["format"] == FORMAT:
                return saved
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
            pass
        raise ValueError(f"{self._path} is damaged or is not an Outvote checkpoint")


def _state(job: Job) -> dict[str, np.ndarray]:
    return {"done": job.done, **vars(job.detections)}
