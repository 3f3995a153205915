"""Counts, lists and the user's own text, as every message gives them."""

from collections.abc import Sequence


def counted(number: int, noun: str) -> str:
    first, _, rest = noun.partition(" of ")
    return f"{number} {first}{'s' * (number != 1)}{' of ' * bool(rest)}{rest}"


def some(names: Sequence[str], most: int = 8) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def shortened(text: str, width: int) -> str:
    return text if len(text) <= width else text[:width] + " ..."


def sentence(clause: str) -> str:
    return clause[:1].upper() + clause[1:] + ("" if clause.endswith(".") else ".")


def printable(line: str) -> str:
    """A name or a string of the model must not move the cursor."""
    return line if line.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line)
