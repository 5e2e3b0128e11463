"""Turns the text of a matrix file into numbered lines of integers, however it was typed or saved."""

import re
from typing import NamedTuple

from crbfsim.errors import InputError, brief

_COMMENT = re.compile(r"(?:(?<!#)#(?!DIV/0!|N/A|[A-Z]+[!?]|#+[,;])|%|//).*")  # a spreadsheet's #REF! is no comment
_BLOCK_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
_DECIMAL_COMMA = re.compile(r"(?<![\d,])(\d+),0+(?![\d,])")
_CELLS_WITH_COMMAS = re.compile(r'\d"?[;\t]"?-?\d|"\d+,0+"')
_EMPTY_CELL = re.compile(r"\d *([,;]) *(?:\1 *)+-?\d")
_LITERAL = re.compile(r"\A([^\[{]*)[\[{](\s*[\[{]?\s*-?\d.*)[\]}]", re.DOTALL)
_SEPARATORS = str.maketrans(dict.fromkeys(",;|\"'\u200b\ufeff", " ") | dict.fromkeys("\u2212\u2013", "-"))
_WORDS = {"-": -1, "true": 1, "false": 0}


class Line(NamedTuple):
    number: int
    values: list[int]


def _integer(token: str) -> int | None:
    if token.lower() in _WORDS:
        return _WORDS[token.lower()]
    try:
        return int(token) if token.isdigit() else int(value) if (value := float(token)).is_integer() else None
    except ValueError:
        return None


def _numbered(text: str) -> list[tuple[int, str]]:
    """The rows of the text with their line numbers. In a MATLAB, Python or C literal, brackets end rows."""
    text = _COMMENT.sub("", _BLOCK_COMMENT.sub(lambda match: "\n" * match[0].count("\n"), text))
    literal = _LITERAL.match(text) if "[" in text or "{" in text else None
    if literal is None or re.search(r"^[\d\s,;]*\d[\s,;]*$", literal[1], re.MULTILINE):
        return list(enumerate(text.split("\n"), 1))
    body, number, rows = literal[2], 1 + literal[1].count("\n"), []
    for row in re.split(r"(?<=[\]}])" if re.search(r"[\]}]", body) else r"(?<=[;\n])", body):
        cleaned = re.sub(r"[\[\]{}]", " ", row)
        rows.append((number + row[: len(cleaned) - len(cleaned.lstrip(", \n"))].count("\n"), cleaned))
        number += row.count("\n")
    return rows


def _without_decimal_commas(row: str) -> str:
    """`1,0;0,0` is two numbers. Only semicolons, tabs or quotes show that the commas are decimal."""
    return _DECIMAL_COMMA.sub(r"\1", row) if _CELLS_WITH_COMMAS.search(row) else row


def _tokens(text: str) -> list[tuple[int, list[str]]]:
    rows = _numbered(text)
    if "," in text or ";" in text:
        rows = [(number, _without_decimal_commas(row)) for number, row in rows]
        for number, row in rows:
            if _EMPTY_CELL.search(row):
                raise InputError(f"line {number}: a cell between two numbers is empty; write its 0")
    split = [(number, tokens) for number, row in rows if (tokens := row.translate(_SEPARATORS).split())]
    body = [tokens for _, tokens in split if _integer(tokens[-1]) is not None or tokens[-1].isdigit()]
    if len(body) > 2 and all(len(tokens) > 1 and _integer(tokens[0]) is None for tokens in body):
        return [(number, tokens[1:] or tokens) for number, tokens in split]  # a column of row labels
    if sum(len(tokens) == 1 and len(tokens[0]) > 2 and not tokens[0].strip("01") for tokens in body) > len(body) / 2:
        return [(number, list(t[0]) if len(t) == 1 and t[0][0] in "01" else t) for number, t in split]  # as in 0110
    return split


def _is_data(tokens: list[str]) -> bool:
    """Whether a line that is not all whole numbers is a faulty row, rather than a title."""
    numeric = [bool(re.fullmatch(r"[-+.\d]+", token)) for token in tokens]
    return 2 * sum(numeric) > len(tokens) and (numeric[0] or len(tokens) > 4)


def read_lines(text: str) -> tuple[list[Line], list[str]]:
    """The lines that hold numbers, and notes on any words that were skipped above or below them."""
    lines: list[Line] = []
    skipped: list[tuple[int, str]] = []
    for number, tokens in _tokens(text):
        try:
            values: list = list(map(int, tokens))
        except ValueError:
            values = list(map(_integer, tokens))
        if None in values:
            if _is_data(tokens):
                raise InputError(f"line {number}: {brief(tokens[values.index(None)])} is not a whole number")
            skipped.append((number, brief(" ".join(tokens))))
            continue
        if lines and skipped and skipped[-1][0] > lines[-1].number:
            raise InputError("line {}: expected numbers, found {}".format(*skipped[-1]))
        if not -(2**62) < min(values) <= max(values) < 2**62:
            raise InputError(f"line {number}: holds a number far over the limit of any matrix")
        lines.append(Line(number, values))
    if not lines:
        raise InputError("holds no matrix: no line consists of numbers")
    return lines, [f"line {number} was skipped as words: {words}" for number, words in skipped[:3]]
