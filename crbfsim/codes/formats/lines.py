"""Turns the text of a matrix file into numbered lines of integers, however it was typed or saved."""

import re
from typing import NamedTuple

from crbfsim.errors import InputError, brief

_COMMENT = re.compile(r"(?:(?<!#)#(?!DIV/0!|N/A|[A-Z]+[!?]|#+[,;])|%|//).*")  # a spreadsheet's #REF! is no comment
_BLOCK_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
_DECIMAL_COMMA = re.compile(r"(?<![\d,])(\d+),0+(?![\d,])")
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


def _tokens(text: str) -> list[tuple[int, list[str]]]:
    rows = _numbered(text)
    if "," in text and (";" in text or "\t" in text or '"' in text):
        rows = [
            (n, _DECIMAL_COMMA.sub(r"\1", row) if re.search(r'\d"?[;\t]"?-?\d|"\d+,0+"', row) else row)
            for n, row in rows
        ]
    if "," in text or ";" in text:
        for number, row in rows:
            if _EMPTY_CELL.search(row):
                raise InputError(f"line {number}: a cell between two numbers is empty; write its 0")
    split = [(number, tokens) for number, row in rows if (tokens := row.translate(_SEPARATORS).split())]
    body = [tokens for _, tokens in split if _integer(tokens[-1]) is not None or tokens[-1].isdigit()]
    if len(body) > 2 and all(len(tokens) > 1 and _integer(tokens[0]) is None for tokens in body):
        return [(number, tokens[1:] or tokens) for number, tokens in split]  # a column of row labels
    return split


def read_lines(text: str) -> tuple[list[Line], list[str]]:
    """The lines that hold numbers, and notes on any words that were skipped above or below them."""
    lines: list[Line] = []
    skipped: list[tuple[int, list[str]]] = []
    for number, tokens in _tokens(text):
        if len(tokens) == 1 and len(tokens[0]) > 1 and not tokens[0].strip("01") and _packed(lines, tokens[0]):
            tokens = list(tokens[0])
        try:
            values: list = list(map(int, tokens))
        except ValueError:
            values = list(map(_integer, tokens))
        if None not in values:
            if lines and skipped and skipped[-1][0] > lines[-1].number:
                raise InputError(f"line {skipped[-1][0]}: expected numbers, found {brief(' '.join(skipped[-1][1]))}")
            if not -(2**62) < min(values) <= max(values) < 2**62:
                raise InputError(f"line {number}: holds a number far over the limit of any matrix")
            lines.append(Line(number, values))
        elif sum(bool(re.fullmatch(r"[-+.\d]+", token)) for token in tokens) * 2 > len(tokens) and (
            len(tokens) > 4 or tokens[0][0] in "-+.0123456789"
        ):
            raise InputError(f"line {number}: {brief(tokens[values.index(None)])} is not a whole number")
        else:
            skipped.append((number, tokens))
    if not lines:
        raise InputError("holds no matrix: no line consists of numbers")
    return lines, [f"line {number} is not numbers and was skipped" for number, _ in skipped[:3]]


def _packed(earlier: list[Line], token: str) -> bool:
    """Whether a lone token such as 0110 is a row of bits, rather than an index such as 10 or 101."""
    return (
        len(earlier[-1].values) > 2 and max(earlier[-1].values) <= 1 and len(earlier[0].values) > 2
        if earlier
        else len(token) > 2
    )
