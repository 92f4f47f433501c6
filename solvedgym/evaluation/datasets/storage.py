"""Writing a Minari dataset.

Minari makes the folder and the metadata. The episodes go into its HDF5 layout through h5py's low-level
interface, since Minari's own writer takes milliseconds for each, and episodes here are short and many.
"""

import copy
import functools
import itertools
import shutil
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import minari
import numpy as np
from minari.dataset.minari_dataset import parse_dataset_id
from minari.storage import get_dataset_path

from solvedgym.core.errors import InvalidModel, shown

_COMPACT_BYTES = 2**14  # an array this small is kept in its own header
_BATCH = 128  # episodes played before any is written, which is kinder to the processor's cache


class Episode(NamedTuple):
    seed: int
    columns: dict[str, Any]  # arrays, nested as Minari's episodes are


def require_free(name: Any) -> None:
    try:
        parse_dataset_id(name)
    except (ValueError, TypeError):
        raise InvalidModel(
            f'name must be a Minari id with a version, such as "bandit/expert-v0", not {shown(name)}.'
        ) from None
    if (path := get_dataset_path(name)).exists():
        raise InvalidModel(f"The dataset {name} is already at {path}. Give another name, or delete that one.")


def write(name: str, env: Any, episodes: Iterable[Episode], metadata: Mapping[str, Any]) -> Any:
    """If anything fails, no half-written dataset is left."""
    require_free(name)
    spec = copy.copy(env.spec)
    if spec is not None and spec.kwargs.get("file") is not None:
        # JSON cannot hold a Path, so the spec writes the instance itself and outlives the file.
        spec.kwargs = {**spec.kwargs, "file": Path(spec.kwargs["file"])}
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"`\w+` is set to None")
            spaces = {"observation_space": env.observation_space, "action_space": env.action_space}
            storage = minari.create_dataset_from_buffers(
                name, [], spec, jpeg_encoding=False, **spaces
            ).storage
        count = steps = 0
        with h5py.File(storage.data_path / "main_data.hdf5", "a", libver=("v108", "v110")) as file:
            for seed, columns in _in_batches(episodes):
                group, length = _group(file.id, f"episode_{count}", columns), len(columns["rewards"])
                for key, number in ((b"id", count), (b"seed", seed), (b"total_steps", length)):
                    h5py.h5a.create(group, key, h5py.h5t.STD_I64LE, _space(())).write(np.array(number))
                count, steps = count + 1, steps + length
        totals = {"total_episodes": count, "total_steps": steps, "dataset_size": storage.get_size()}
        storage.update_metadata({**metadata, **totals})
    except BaseException:
        shutil.rmtree(get_dataset_path(name), ignore_errors=True)
        raise
    return minari.MinariDataset(storage)


def _in_batches(episodes: Iterable[Episode]) -> Iterator[Episode]:
    rest = iter(episodes)
    while batch := list(itertools.islice(rest, _BATCH)):
        yield from batch


def _group(parent: Any, name: str, parts: Any) -> Any:
    group = h5py.h5g.create(parent, name.encode())
    named = parts.items() if isinstance(parts, Mapping) else ((f"_index_{n}", p) for n, p in enumerate(parts))
    for key, part in named:
        if isinstance(part, np.ndarray):
            kind = _type(part.dtype)
            made = h5py.h5d.create(
                group, key.encode(), kind, _space(part.shape), _layout(part.nbytes <= _COMPACT_BYTES)
            )
            made.write(h5py.h5s.ALL, h5py.h5s.ALL, np.ascontiguousarray(part), kind)
        else:
            _group(group, key, part)
    return group


@functools.lru_cache(maxsize=1024)
def _space(shape: tuple[int, ...]) -> Any:
    return h5py.h5s.create_simple(shape)


@functools.cache
def _layout(compact: bool) -> Any:
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_layout(h5py.h5d.COMPACT if compact else h5py.h5d.CONTIGUOUS)
    properties.set_obj_track_times(False)
    return properties


@functools.cache
def _type(dtype: np.dtype[Any]) -> Any:
    return h5py.h5t.py_create(dtype, logical=True)
