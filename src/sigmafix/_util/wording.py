"""Counts, lists and the user's own text, as every message gives them."""

from collections.abc import Sequence


def counted(number: int, noun: str) -> str:
    """The number with its noun in the right form: "2 degrees of freedom"."""
    first, of, rest = noun.partition(" of ")
    ending = "" if number == 1 else "s"
    return f"{number} {first}{ending}{of}{rest}"


def some(names: Sequence[str], most: int = 8) -> str:
    """The first names, and how many more there are."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def shortened(text: str, width: int) -> str:
    """The text, cut after `width` characters."""
    return text if len(text) <= width else text[:width] + " ..."


def sentence(clause: str) -> str:
    """The clause with a capital and a full stop."""
    return clause[:1].upper() + clause[1:] + ("" if clause.endswith(".") else ".")


def printable(line: str) -> str:
    """The line with its control characters escaped: a name or a string of the model must not move the cursor."""
    return line if line.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line)
