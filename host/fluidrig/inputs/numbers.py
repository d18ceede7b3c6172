"""Numbers as people type them: either decimal mark, grouped digits and any minus sign."""

import math
import re

from fluidrig.errors import InputError

LOOKALIKES = str.maketrans(
    {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # the full-width forms of East Asian keyboards
    | dict.fromkeys("−–‐‑‒﹣", "-")
    | dict.fromkeys("\xa0\u202f\u2009\u2007", " ")
    | {"’": "'", "\u200b": ""}
)
SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
TIMES_TEN = re.compile(r" ?[x×*·] ?10(?:\^([-+]?[0-9]+)|([⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+))")


def _grammar(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?P<gap>[{grouping} '])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*"
    fraction = r"[0-9]*|(?:[0-9]{3} )+[0-9]{1,4}"  # certificates group the decimals too: 0.750 184
    return re.compile(rf"[-+]? ?(?=[{decimal}]?[0-9])(?:{whole})?(?:[{decimal}](?:{fraction}))?(?:[eE][-+]?[0-9]+)?")


GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def tidy(text: str) -> str:
    """The text with plain signs and spaces, and with e-6 for × 10⁻⁶."""
    text = text.strip() if text.isascii() else text.translate(LOOKALIKES).strip()
    return TIMES_TEN.sub(lambda power: "e" + (power[1] or power[2].translate(SUPERSCRIPTS)), text)


def meanings(text: str) -> dict[str, float]:
    """The text's value under each decimal mark with which it is a finite number. `1,234` has two."""
    text = tidy(text)
    values = {mark: float(text.translate(TO_PYTHON[mark])) for mark in ".," if GRAMMARS[mark].fullmatch(text)}
    return {mark: value for mark, value in values.items() if math.isfinite(value)}


def parse_number(text: str) -> float:
    """A number that stands alone, with no table around it to show its decimal mark."""
    values = meanings(text)
    if not values:
        raise InputError(f"'{text}' is not a number. Write one such as 12.5 or 1.25e-3.")
    if len(set(values.values())) > 1 and "," in text:
        raise InputError(f"'{text}' may be {values[',']:g} or {values['.']:g}. Write the one that you mean.")
    return next(iter(values.values()))
