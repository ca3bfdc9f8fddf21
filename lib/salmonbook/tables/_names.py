"""From a column's header to its meaning, by the words in it, in English or French."""

import functools
import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

# Each line is one concept, and then the words that stand for it.
_VOCABULARY = """
year years yr yrs annee annees an
brood broods cohort cohorte eclosion ponte naissance
return returns returning retour retours ret
run runs montaison montaisons remonte remontes
calendar cal civile
spawner spawners spawn spawning spawns spwn spwnrs spn spnrs sp esc escape escapement escapements
spawner escap escmt geniteur geniteurs reproducteur reproducteurs echappee echappees echappement
spawner parent parents ssb
recruit recruits recruitment rec recs recr rcts recrue recrues recrutement progeny
smolt smolts saumoneau saumoneaux
catch catches harvest harvests landings capture captures prise prises recolte recoveries
stock stocks
river rivers stream streams creek system watershed riviere population populations pop cu unit
subpopulation subpopulations subpop
total tot all totale totaux totales
part wild natural nat hatchery hatch hos nos nor hor origin sauvage sauvages ecloserie male males
part jack jacks
female females femelle femelles fem
effective eff efficaces
efs
name names nom
code id no num number
derived log ln log10 ratio per par cv se sd var variance error err lower upper lci uci lcl ucl ci
derived residual resid goal target cible predicted pred forecast fitted lag msy smsy rps mean avg
derived method quality type source comment comments note notes status date timing weight length
share prop proportion pct percent percentage perc fraction share pourcentage
rate rates taux
age ages
survival surv survie stas sar
exploitation er expl
use flag include
week wk semaine
effort
released release releases tagged tags
season saison
km kilometres kilometers
species espece
loss dbe
scale scalar multiplier
"""
_CONCEPTS = {w: line.split()[0] for line in _VOCABULARY.split("\n") for w in line.split()}
_LETTERS = {"s": "spawner", "r": "recruit", "by": "brood year", "ry": "return year"}
_NOT_COUNTS = "derived share rate age survival exploitation use code_only"
_UNITS = {
    1e6: r"million|10\^?6|1[ ,]?000[ ,]?000",
    1e3: r"thousand|millier|000s?\b|10\^?3",
}

Kind = Literal["text", "whole", "count", "fraction", "number"]


@dataclass(frozen=True)
class Role:
    """A meaning that a column can have. `forms` are sets of concepts, best first."""

    kind: Kind
    forms: tuple[str, ...]
    never: str = ""


_COUNTS = "spawner recruit return run catch smolt"
ROLES = {
    "stock": Role(
        "text",
        ("stock name", "river name", "stock", "river"),
        f"year derived subpopulation km {_COUNTS}",
    ),
    "species": Role("text", ("species",), "derived"),
    "subpopulation": Role("text", ("subpopulation",), "derived"),
    "brood_year": Role(
        "whole",
        ("brood year", "spawner year", "brood", "year"),
        "return run calendar recruit smolt catch total efs female age derived",
    ),
    "return_year": Role(
        "whole",
        ("return year", "run year", "calendar year", "catch year", "year"),
        "brood total age derived",
    ),
    "week": Role("whole", ("week",), "catch effort"),
    "spawners": Role("count", ("spawner",), f"{_NOT_COUNTS} recruit effective efs catch smolt"),
    "recruits": Role("count", ("recruit", "return"), f"{_NOT_COUNTS} spawner smolt"),
    "smolts": Role("count", ("smolt",), f"{_NOT_COUNTS} spawner released"),
    "effective_females": Role("count", ("efs", "effective female"), _NOT_COUNTS),
    "run": Role("count", ("run",), f"{_NOT_COUNTS} recruit spawner name"),
    "season_catch": Role("count", ("season catch", "total catch"), _NOT_COUNTS),
    "catch": Role("count", ("catch",), _NOT_COUNTS),
    "effort": Role("count", ("effort",), _NOT_COUNTS),
    "released": Role("count", ("released",), f"{_NOT_COUNTS} catch"),
    "habitat_km": Role("count", ("km",), f"share rate {_COUNTS}"),
    "survival": Role("fraction", ("survival",), "age derived"),
    "exploitation_rate": Role("fraction", ("exploitation", "catch rate"), "age derived"),
    **{
        f"{concept}_age{age}": Role("fraction", (f"{concept} age {age}",), "derived")
        for concept in ("survival", "exploitation")
        for age in (3, 4)
    },
    "productivity_scale": Role("count", ("scale",), "derived"),
    "use": Role("text", ("use",), "derived"),
}


def plain(header: str) -> str:
    """Lower case, no accents, and single spaces for punctuation."""
    text = unicodedata.normalize("NFKD", header).encode("ascii", "ignore").decode()
    return " ".join(re.findall(r"[a-z]+|\d+", text.lower()))


def _split(word: str) -> list[str]:
    """Known words that were run together, such as "broodyr"; or the word as it is."""
    if word in _CONCEPTS or len(word) > 30:
        return [word]
    for cut in range(len(word) - 2, 1, -1):
        if word[:cut] in _CONCEPTS and all(w in _CONCEPTS for w in _split(word[cut:])):
            return [word[:cut], *_split(word[cut:])]
    return [word]


@functools.lru_cache(maxsize=4096)
def concepts(header: str) -> frozenset[str]:
    outside = re.sub(r"\(.*?\)|\[.*?\]", " ", header)
    if plain(outside) in _LETTERS:
        return frozenset(_LETTERS[plain(outside)].split())
    if re.match(r"\s*(log|ln)\d*\s*\(", header, re.IGNORECASE) or re.search(
        r"\w\s*/\s*\w", outside
    ):
        return frozenset({"derived"} | _concepts(outside) & {"stock", "river"})
    # In brackets stands a unit, to be ignored, or a word that tells two columns apart.
    inside = _concepts(header) & {"total", "part", "female", "effective"}
    if re.search(r"[(\[]\s*(cv|se|sd|log|ln)\s*[)\]]", header, re.IGNORECASE):
        inside.add("derived")
    return frozenset(_concepts(outside) | inside | ({"share"} if "%" in header else set()))


def _concepts(text: str) -> set[str]:
    spaced = plain(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text))
    spaced = re.sub(r"\b(sub|sous) pop", "subpop", spaced)
    spaced = re.sub(r"\ba (?=\d)", "age ", spaced)
    spaced = re.sub(r"\b(number|no|num) of\b", "", spaced)
    return {_CONCEPTS.get(part, part) for word in spaced.split() for part in _split(word)}


def rank(role: str, header: str) -> tuple[int, ...] | None:
    """How well a header fits a role (lower is better), or None if it does not."""
    spec, found = ROLES[role], concepts(header)
    if found & set(spec.never.split()):
        return None
    if spec.kind == "count" and "year" in found and "brood" not in found:
        return None
    if role == "brood_year" and {"brood", "spawner"} <= found:
        return None
    form = next((n for n, form in enumerate(spec.forms) if set(form.split()) <= found), None)
    if form is None:
        return None
    if spec.kind == "count":
        partial = "part" in found or ("female" in found and role != "effective_females")
        return (partial, form, "total" not in found)
    return ("code" in found, form)


def unit(header: str) -> float:
    """Fish per unit, where the header names thousands or millions."""
    return next((n for n, form in _UNITS.items() if re.search(form, header, re.IGNORECASE)), 1.0)


def age(header: str) -> tuple[str, int] | None:
    """The notation and the total age that a header names, such as ("European", 5) for "1.3"."""
    match = re.fullmatch(r"(\D*)(\d{1,2})(?:[.,_](\d))?(\D*)", header)
    if not match:
        return None
    allowed = {"age", "a", "r", "x", "p", "n", "recruit", "return", "run", "share", "fish", "ans"}
    if not _concepts(f"{match[1]} {match[4]}") <= allowed | {"at", "of", "year", "old", "olds"}:
        return None
    first, second = int(match[2]), match[3]
    if second is not None:
        return ("European", first + int(second) + 1) if first <= 5 else None
    if first >= 21 and 1 <= first % 10 <= first // 10:
        return "Gilbert-Rich", first // 10
    return ("total", first) if 1 <= first <= 12 else None
