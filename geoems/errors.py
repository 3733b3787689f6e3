"""The errors that geoems raises, and the wording that their messages share."""

from collections.abc import Iterable
from difflib import get_close_matches


class GeoemsError(Exception):
    """The base of every error that geoems raises."""


class InputError(GeoemsError):
    """An input or option cannot be used. The message names the cause and the cure."""


class InfeasibleError(InputError):
    """No plan meets the rules. The message names the rule and what would do."""


class SolverError(GeoemsError):
    """A solver failed, or its plan did not pass the independent check."""


def some(items: Iterable[object], most: int = 8) -> str:
    """List the first few items, and count the rest."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def private(text: str) -> str:
    """Mark the names of places of demand for a report to omit, as they may be addresses."""
    return "«" + text.replace("»", ">") + "»"


def suggest(wrong: str, choices: Iterable[str]) -> str:
    """Name the nearest choice to a mistyped word, or else list the choices."""
    by_lower = {choice.lower(): choice for choice in choices}
    if near := get_close_matches(wrong.lower(), by_lower, n=1):
        return f"Did you mean '{by_lower[near[0]]}'?"
    return f"Choose from: {some(by_lower.values(), 30)}."


def counted(number: int, noun: str) -> str:
    """A number with its noun: "1 row", "2 rows"."""
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def require(holds: object, fault: str) -> None:
    """One step of a plan's independent check. `fault` says what is wrong if it fails."""
    if not holds:
        raise SolverError(
            f"The plan failed its independent check, as {fault}, so it is not shown. Try another "
            "method or solver, and please report this."
        )
