"""The three things said to a user: errors, warnings and progress."""

import logging
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())
_is_quiet: ContextVar[bool] = ContextVar("is_quiet", default=False)


class DwsmError(Exception):
    """Input that cannot be used. The message names the place, the value and the remedy."""


class DwsmWarning(UserWarning):
    """An assumption that was made, or a reason to doubt a result."""


def is_quiet() -> bool:
    return _is_quiet.get()


def progress(message: str) -> None:
    if not is_quiet():
        logging.getLogger("dwsm").info(message)


def warn(message: str) -> None:
    """Show a warning, and add it to every list that is being collected."""
    if is_quiet():
        return
    for collected in _collectors.get():
        if message not in collected:
            collected.append(message)
    warnings.warn(message, DwsmWarning, stacklevel=2)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Gather this thread's warnings, so that they can be kept with a model or a result."""
    collected: list[str] = []
    token = _collectors.set((*_collectors.get(), collected))
    try:
        yield collected
    finally:
        _collectors.reset(token)


@contextmanager
def quietly() -> Iterator[None]:
    """Drop this thread's warnings and progress, for the trial runs of a study."""
    token = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(token)


def listing(items: Iterable[object], most: int = 10) -> str:
    """Join items for a message, and count those beyond `most`."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def require_choice(value: object, choices: Iterable[str], option: str) -> str:
    """Return the choice that `value` spells, in any letter case."""
    by_spelling = {choice.lower(): choice for choice in choices}
    try:
        return by_spelling[str(value).strip().lower()]
    except KeyError:
        known = ", ".join(by_spelling.values())
        raise DwsmError(f"{option} {value!r} is not known. Choose from: {known}.") from None


def require_between(value: float, low: float, high: float, option: str) -> float:
    if not low <= value <= high:
        raise DwsmError(f"{option} is {value:g}. Give a value from {low:g} to {high:g}.")
    return value
