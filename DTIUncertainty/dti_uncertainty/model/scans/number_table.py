"""The numbers of a gradient table, as converters write them and people type them."""

import re

import numpy as np

from ..errors import InputError

_NO_POINT = re.compile(r"[^,.]+(,\d[^,.]*)?")


def number_rows(text: str) -> np.ndarray:
    """Return the numbers, a row per line. Commas are decimal marks if every word can be read so.

    >>> number_rows("0,5; 1  # a note").tolist(), number_rows("0,5,1").tolist()
    ([[0.5, 1.0]], [[0.0, 5.0, 1.0]])
    """
    plain = re.sub('[;"\ufeff\x1a]', " ", text).replace("\N{MINUS SIGN}", "-")
    lines = [re.split("[#%]", line)[0] for line in plain.splitlines()]
    comma = "." if all(_NO_POINT.fullmatch(word) for line in lines for word in line.split()) else " "
    table: list[list[float]] = []
    for place, line in enumerate(lines, 1):
        numbers = [_number(word, place) for word in line.replace(",", comma).split()]
        if numbers and table and len(numbers) != len(table[0]):
            raise InputError(
                f"Line {place} of the gradient table has {len(numbers)} numbers, and the lines before it "
                f"have {len(table[0])}. Correct the table."
            )
        table += [numbers] if numbers else []
    if not table:
        raise InputError("The gradient table holds no numbers. Give the one that belongs to this scan.")
    return np.array(table)


def _number(word: str, line: int) -> float:
    try:
        return float(word)
    except ValueError as error:
        raise InputError(
            f"Line {line} of the gradient table holds {word[:20]!r}, which is not a number. Correct the "
            "line, or start it with #."
        ) from error
