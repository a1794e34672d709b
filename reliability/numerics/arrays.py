"""Lets any number in a model be a NumPy array, without the models knowing."""

import dataclasses
import functools
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numpy as np

__all__ = ["elementwise"]

_Method = TypeVar("_Method", bound=Callable[..., Any])


def elementwise(method: _Method) -> _Method:
    """Where a dataclass's fields hold arrays, broadcast them with the method's arguments."""

    @functools.wraps(method)
    def broadcast(model: Any, *arguments: Any, **keywords: Any) -> Any:
        shapes = list(_shapes(model))
        if not shapes:
            return method(model, *arguments, **keywords)
        shape = np.broadcast_shapes(*shapes, *map(np.shape, [*arguments, *keywords.values()]))
        results = np.empty(shape)
        for index in np.ndindex(shape):
            results[index] = method(
                _pick(model, shape, index),
                *(_pick(value, shape, index) for value in arguments),
                **{name: _pick(value, shape, index) for name, value in keywords.items()},
            )
        return results

    return cast(_Method, broadcast)


def _fields(value: Any) -> dict[str, Any]:
    return {item.name: getattr(value, item.name) for item in dataclasses.fields(value)}


def _shapes(value: Any) -> Iterator[tuple[int, ...]]:
    if dataclasses.is_dataclass(value):
        for item in _fields(value).values():
            yield from _shapes(item)
    elif isinstance(value, np.ndarray | list):
        yield np.shape(value)


def _pick(value: Any, shape: tuple[int, ...], index: tuple[int, ...]) -> Any:
    if dataclasses.is_dataclass(value):
        picked = {name: _pick(item, shape, index) for name, item in _fields(value).items()}
        return cast(Any, type(value))(**picked)
    if isinstance(value, np.ndarray | list):
        return np.broadcast_to(value, shape)[index].item()
    return value
