"""Turns a unit as it was typed into the expressions that pint may be asked about.

pint alone would read C as coulombs, pa as picoyears and PF as petafarads, so short symbols come from a list.
"""

import re
from itertools import islice, product

from fluidrig.inputs.numbers import LOOKALIKES, SUPERSCRIPTS

PLAIN = """
    m km dm cm mm um nm ft inch  kg g mg ug Mg lb oz  s ms us ns min h day  K mK uK degC degF degR
    Pa mPa uPa hPa kPa MPa GPa TPa bar mbar kbar psi ksi atm torr mmHg cmHg inHg cmH2O inH2O
    L dL cL mL uL ML cc  mol mmol kmol  N mN uN kN kgf gf lbf dyn  P cP uP St cSt  J mJ kJ  W mW uW kW MW
    A mA uA nA  V mV uV nV kV  F mF uF nF pF fF  H mH uH  T mT  ohm mohm kohm Mohm  Hz mHz kHz MHz
    rad mrad deg rpm rps ppm percent
"""
SYMBOLS = {symbol: symbol for symbol in PLAIN.split()} | {
    "in": "inch",
    "amp": "A",
    "lbm": "lb",
    "sec": "s",
    "hr": "h",
    "l": "L",
    "ml": "mL",
    "C": "degC",
    "degK": "K",
    "delta_K": "K",
    "delta_degC": "degC",
    "delta_degF": "degF",
    "rev": "revolution",
    "r": "revolution",
    "mTorr": "millitorr",
    "mmH2O": "(cmH2O*mm/cm)",
    "mH2O": "(cmH2O*m/cm)",
    "Pas": "(Pa*s)",
    "mPas": "(mPa*s)",
    "MPas": "(MPa*s)",
    "Nm": "(N*m)",
    "mNm": "(mN*m)",
    "lpm": "(L/min)",
}
DOUBTFUL = {"Mg", "ML", "MW"}  # at a bench, these are more often mg, mL and mW with a stray capital
RESPELLINGS = [
    (r"^[-1]$|^none$", ""),
    (r"[µμ]", "u"),
    (r"[ΩΩ]", "ohm"),
    (r"%", "percent"),
    (r"℃", "degC"),
    (r"℉", "degF"),
    (r"(?i)(?:[°º˚]|\bdeg(?:rees?)?[ ._]?|\bo) ?([CFKR])(?:elsius|ahrenheit|elvin)?\b", r"deg\1"),
    (r"(?i)\bcelsius\b", "degC"),
    (r"(?i)\bfahrenheit\b", "degF"),
    (r"[°º˚]", "deg"),
    (r"^[Δ∆] ?", "delta_"),
    (r"(?i)\b(mm|cm|m|in)[ ._]*(?:of )?(Hg|H2O)\b", r"\1\2"),
    (r"(?i)\bper ", "/"),
    (r"\*\*", "^"),
    (r"^[x×] ?(?=10\^|1[eE])", ""),
    (r"^1[eE]([-+]?\d\d?)(?!\d)", r"10^\1"),
    (r"\^\(([-+]?\d)\)", r"^\1"),
    (r"(?<=[A-Za-z)])([-+]?\d)(?![\dOo])", r"^\1"),  # cm3 and m-3, but not H2O
    (r" *([/^]) *", r"\1"),
    (r"(?<=[\w)])(?: *[*·⋅•×-] *|\.| +)(?=[A-Za-z(])", "*"),
    (r"^/", "1/"),
    (r"^Mg/m\^3$", "g/cm^3"),
]
WORD = re.compile(r"[A-Za-z_]+(?:2[Oo])?")
# Only small whole powers: pint evaluates what it is given.
EXPRESSION = re.compile(r"(?:1/)?(?:[A-Za-z_*/()]|2[Oo]|\^[-+]?\d(?![\d^]))*")


def respell(unit: str) -> str:
    """One spelling for each way of typing powers, products and degrees: `kg m⁻³` becomes `kg*m^-3`."""
    unit = re.sub("[⁻⁺]?[⁰¹²³⁴-⁹]+", lambda power: "^" + power[0].translate(SUPERSCRIPTS), unit)
    unit = " ".join(unit.translate(LOOKALIKES).replace("₂", "2").replace("K", "K").split())
    for pattern, replacement in RESPELLINGS:
        unit = re.sub(pattern, replacement, unit)
    return unit


def expressions(spelling: str, *, any_case: bool) -> list[str]:
    """Whatever a respelt unit may stand for. The dimension that is wanted picks among them."""
    if len(spelling) > 60 or "**" in spelling or not EXPRESSION.fullmatch(spelling):
        return []
    template = WORD.sub("{}", spelling)
    templates = {template, re.sub(r"/([^/()]+)$", r"/(\1)", template)}  # kg/m s usually means kg/(m s)
    choices = list(islice(product(*(_names(word, any_case) for word in WORD.findall(spelling))), 64))
    return [template.format(*names) for template in templates for names in choices]


def _names(word: str, any_case: bool) -> list[str]:
    alike = {symbol: name for symbol, name in SYMBOLS.items() if symbol.lower() == word.lower()}
    if not alike:
        return [word.lower()] if len(word) > 4 else [word] if len(word) == 4 else []  # names in full, as pint has them
    names = list(alike.values()) if any_case or word in DOUBTFUL else [alike[word]] if word in alike else []
    return [*names, "degF"] if "F" in names else names
