"""Reads a heading as words in roles: `Est. cost FY27 ($k)` is a cost, of a year, in thousands."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from . import vocabulary as words
from .fixed import LONGEST_HEADING, Columns
from .vocabulary import EXACT, GUESS, HEADS, LIKELY, PLAIN, SURE

PARAMETER_ROLES = ("component", "technology", "parameter", "today", "add", "multiply", "set")
# The headings that sofcrd itself writes, which outrank all others.
PROJECTS = Columns(
    known=("project", "cost", "success", "value", *PARAMETER_ROLES),
    key="project",
    money=("cost",),
    aliases={
        "project_name": "project",
        "technologies": "technology",
        **dict.fromkeys(["success_probability", "probability_of_success"], "success"),
        **dict.fromkeys(["success_rate", "success_chance", "chance_of_success"], "success"),
    },
    hints={"multiplier": "multiply", "multiply": "multiply", "add": "add", "tech": "technology"},
)

_PERIOD = (
    r"\b(?:(?:fy|cy) ?)?(?:19|20)([0-9]{2})(?:[/-][0-9]{2,4})?\b|\b(?:fy|cy) ?'?([0-9]{2})\b"
    r"|\b(?:year|yr|y|jahr|rok|q|quarter|month|period) ?[0-9]{1,2}\b"
)
# What the marks of a scale mean.
_LEGEND = (
    r"\b[0-9]+ ?(?:=|is\b) ?(?:very |most |least )?[a-z]+"
    r"|\b(?:low|high|small)(?:er|est)? (?:is|=) (?:better|best)"
)
_REVERSED = (
    r"\b[01] ?(?:=|is\b) ?(?:best|top|high|very (?:high|good)|excel|exceptional|outstanding|most)"
    r"|\b(?:low|small)(?:er|est)? (?:is|=) (?:better|best)"
)
_NOT_ASCII = re.compile("[^\0-\x7f]")
_PHRASES = "|".join(rf"\b(?P<{word}>{phrase})\b" for word, phrase in words.PHRASES.items())
# With these, an amount may be only a part of what is at stake.
_PARTIAL = ("annual", "remaining", "exposure")
_MEASURES = frozenset(["score", "merit", "margin", "ebit", "ebitda", "contribution"])
_MERE_CHANCES = frozenset(["probability", "prob", "chance", "likelihood", "wahrscheinlichkeit"])
_FAMILIAR = frozenset().union(
    *(words.ESTIMATES, words.TOTALS, words.MEANS, words.RISKED, words.UNITS, words.SCALES),
    *(words.NEUTRAL, words.THINGS),
)
_OF_THE_PROJECT = frozenset(["required", "is", "it", "this", "flag", "y", "n", *words.THINGS])
_KNOWN = _FAMILIAR.union(
    HEADS,
    words.NAMES,
    words.DESCRIPTIONS,
    words.CODES,
    words.OWN_CODES,
    words.STAGES,
    words.DIVERTING,
    words.CLASSES,
)


class Heading(NamedTuple):
    words: frozenset[str] = frozenset()
    # A role, or `identifier` for a column of codes.
    role: str = ""
    rank: int = 0
    # A year or the like, the same for `FY27` and `2027`.
    period: str = ""
    # Which of several figures for one uncertain amount.
    estimate: str = ""
    scale: int = 1
    is_percent: bool = False
    # Whether it has no word of its own, and so leans on a heading above it: `Low`, `2027`, `$k`.
    is_bare: bool = False
    # Whether it is a guess only because a strange word narrows a sure noun: `Well cost`.
    is_narrowed: bool = False
    # Whether it is a guess only because a better value may stand beside it: `Panel score`.
    is_own_measure: bool = False
    # Whether it says that less is better: `Score (1 = best)`.
    is_reversed: bool = False

    def has(self, some: frozenset[str]) -> bool:
        return not self.words.isdisjoint(some)


@lru_cache(maxsize=4096)
def read_heading(text: str) -> Heading:
    if len(text) > LONGEST_HEADING or re.match(r"#\s*+(?!of )\w", text):
        return Heading()
    plain = _plain(text)
    is_reversed = re.search(_REVERSED, plain) is not None
    plain = re.sub(_LEGEND, " ", plain)
    period = re.search(_PERIOD, plain)
    plain = re.sub(_PERIOD, " ", plain)
    outside = _tokens(re.sub(r"\([^()]*\)|\[[^][]*]", " ", plain))
    tokens = _tokens(plain)
    is_percent = "%" in text or not {"percent", "pct"}.isdisjoint(tokens)
    estimates = {words.ESTIMATES[word] for word in tokens if word in words.ESTIMATES}
    role, rank = _role(tokens, outside or tokens, plain)
    if len(estimates) > 1 or re.search(r"\bp(?!10|50|90)[0-9]{2}\b|\bp0?5\b", plain):
        role, rank, estimates = "", 0, set()
        tokens.append("percentile")
    elif exact := PROJECTS.meaning(text) or PROJECTS.meaning(plain.strip(" *?")):
        is_diverted = role != exact and not words.DIVERTING.isdisjoint(tokens)
        role, rank = exact, GUESS if is_diverted else SURE if estimates else EXACT
    if role == "cost" and "annual" in tokens and rank < EXACT:
        rank = GUESS
    # `Well cost` is a cost, but `Book value` and `Contract value` are no gain.
    nouns = (HEADS.keys() & tokens) - words.ANY_AMOUNT
    is_sure = any(HEADS[word][1] > GUESS and HEADS[word][0] == role for word in nouns)
    is_whole = words.DIVERTING.union(_PARTIAL).isdisjoint(tokens)
    # The `Cost of` something may be the harm that it does.
    is_sure &= not re.search(r"\bcosts? of\b", plain)
    is_bare = not role and all(word in _FAMILIAR or word.isdigit() for word in tokens)
    return Heading(
        frozenset(tokens),
        role,
        rank,
        (period[1] or period[2] or re.sub(r"(?<=\D)\D", "", period[0])) if period else "",
        "".join(estimates) if role or is_bare else "",
        max((words.SCALES.get(word, 1) for word in tokens), default=1),
        is_percent,
        is_bare,
        role in ("cost", "value") and rank == GUESS and is_sure and is_whole,
        role == "value" and is_whole and not _MEASURES.isdisjoint(tokens) and _is_familiar(tokens),
        is_reversed,
    )


def _is_familiar(tokens: list[str]) -> bool:
    """`Risk score` and `Complexity score` are no worth."""
    are_known = all(word in _FAMILIAR or word in HEADS or word.isdigit() for word in tokens)
    return are_known and words.RISKS.isdisjoint(tokens)


def is_known(word: str) -> bool:
    return simplified(word) in _KNOWN


def simplified(text: str) -> str:
    """In lower case, without accents or raised footnote marks."""
    if not text.isascii():
        text = _NOT_ASCII.sub(lambda match: _unaccented(match[0]), text)
    return " ".join(text.casefold().split())


@lru_cache(maxsize=4096)
def _unaccented(character: str) -> str:
    if unicodedata.decomposition(character).startswith("<super>"):
        return ""
    parts = unicodedata.normalize("NFKD", character)
    return "".join(part for part in parts if unicodedata.category(part) not in ("Mn", "Cf"))


def _plain(text: str) -> str:
    def split(match: re.Match[str]) -> str:
        if match[0].lower() in _KNOWN:
            return match[0]
        return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", match[0])

    text = simplified(re.sub("[A-Za-z]+", split, text)).replace("_", " ").replace("#", " nr ")
    text = re.sub(r"\b([159]0)th (?:percentile|pctl?|%ile)|\bp ([159]0)\b", r"p\1\2", text)
    text = re.sub(r"\b(?:y|yes|j|ja|ano|oui|si) ?/ ?(?:n|no|nein|ne|non)\b", " ", text)
    text = re.sub(r"\b([a-z]{3,})\.(?![a-z0-9])", lambda match: _in_full(match[1], text), text)
    text = re.sub(r"/ ?(?:y(?:ea)?r|month)\b", " annual ", text)
    return re.sub(r"(?<=[a-z]{3})(?=[0-9])", " ", text)


def _in_full(short: str, text: str) -> str:
    """`Comm.` is a hurdle beside a chance. `Benef.` can only be a value."""
    if short in _KNOWN:
        return short
    roles = {HEADS[word][0] for word in re.findall("[a-z]+", text) if word in HEADS}
    stages = sorted(word for word in words.STAGES if word.startswith(short))
    if stages and roles & {"success", "failure"}:
        return stages[0]
    longer = sorted(word for word in _KNOWN if word.startswith(short))
    meanings = {HEADS.get(word, ("",))[0] for word in longer}
    return longer[0] if len(short) > 3 and len(meanings) == 1 else short


def _tokens(plain: str) -> list[str]:
    spaced = " ".join(re.findall(r"p[0-9]+|[^\W\d_]+|[0-9]+s?", plain))
    found = re.sub(_PHRASES, lambda match: str(match.lastgroup), spaced).split()
    return [part for word in found for part in _stems(word)]


def _stems(word: str) -> list[str]:
    for form in (word, word.removesuffix("s")):
        if form in _KNOWN:
            return [form]
    for ending in words.JOINED_ENDINGS:
        if word.endswith(ending) and len(word) > len(ending) + 2:
            return [*_stems(word.removesuffix(ending)), ending]
    return [word]


def _role(tokens: list[str], outside: list[str], plain: str) -> tuple[str, int]:
    nouns = [word for word in tokens if word in HEADS]
    nouns = [word for word in nouns if word not in words.WEAK_HEADS] or nouns
    roles = {HEADS[word][0] for word in nouns}
    if "failure" in roles:
        roles.discard("success")
    elif not roles and (tokens[:1] in (["p"], ["pr"]) and words.STAGES.intersection(tokens)):
        return "success", SURE
    elif not roles and "required" in tokens and _OF_THE_PROJECT.issuperset(tokens):
        # `Legal required` and `Business case required` say what else the project needs.
        return "mandatory", LIKELY
    if len(roles) > 1 and "success" in roles and "cos" in nouns:
        roles.discard("success")
    if _is_identifier(outside) and roles <= {"cost", "value"}:
        is_own = all(w in words.OWN_CODES or w in words.THINGS or w == "index" for w in outside)
        return "identifier", int(is_own)
    if not roles:
        return _name(outside)
    if outside[-1] in words.NAMES and words.REQUESTS.issuperset(nouns):
        return "project", LIKELY
    role = roles.pop()
    allowed = (
        {"percent", "percentage", "pct", "cumulative"} if role in ("success", "failure") else ()
    )
    is_ratio = re.search(r"[a-z] ?/ ?[a-z$]", plain) and role in ("cost", "value")
    if roles or is_ratio or words.DIVERTING.intersection(tokens).difference(allowed):
        return "", 0
    nouns = [word for word in nouns if HEADS[word][0] == role]
    if role == "success" and _MERE_CHANCES.issuperset(nouns):
        # Of what? `Risk probability` and `Probability (delay)` are not of success.
        if not words.RISKS.isdisjoint(tokens):
            return "", 0
        outside = tokens
    return _qualified(role, nouns, outside, plain)


def _qualified(role: str, nouns: list[str], outside: list[str], plain: str) -> tuple[str, int]:
    """A strange word before the noun narrows it (`Well cost`); one after makes it another thing."""
    rank = max(HEADS[word][1] for word in nouns)
    is_chance = role in ("success", "failure")
    if role in ("cost", "value") and "%" in plain and not re.search("[0-9] ?%", plain):
        return "", 0
    strange = [
        position
        for position, word in enumerate(outside)
        if word not in _FAMILIAR
        and word not in HEADS
        and not word.rstrip("s").isdigit()
        and not (is_chance and (word in words.STAGES or word in words.DIVERTING or word == "odds"))
    ]
    # `Dependency of` points the other way.
    if role == "requires" and outside[-1] in ("for", "of", "to"):
        return "", 0
    if not strange:
        is_partial = role == "cost" and {"budget", "remaining"} <= {*outside}
        is_extreme = is_chance and {"low", "high"} & {*map(words.ESTIMATES.get, outside)}
        return role, GUESS if is_partial or is_extreme else rank
    last = max((n for n, word in enumerate(outside) if word in nouns), default=-1)
    # A `Conflict of interest` is not between projects.
    is_linked = role != "at_most_one" and not words.LINKING.isdisjoint(outside[last + 1 : last + 2])
    if is_chance:
        # `Probability of delay` is no chance of success, but `Pilot success rate` is.
        is_said = role == "failure" or not {"success", "pos", "ptrs"}.isdisjoint(nouns)
        return (role, GUESS) if is_said else ("", 0)
    is_linked |= "exposure" in outside or (last >= 0 and outside[last] in words.LEADING_HEADS)
    return (role, GUESS) if strange[-1] < last or is_linked else ("", 0)


def _is_identifier(outside: list[str]) -> bool:
    """`Project no.` and `Cost centre` are codes, but `Staff number` and `Risk index` are figures."""
    rest = [word for word in outside if word not in words.OWN_CODES and word not in words.THINGS]
    if not rest:
        return not words.OWN_CODES.isdisjoint(outside)
    return outside == ["index"] or outside[-1] in words.CODES


def _name(outside: list[str]) -> tuple[str, int]:
    known = {*words.THINGS, *words.NAMES, *words.DESCRIPTIONS, *words.NEUTRAL, "short"}
    if "your" in outside and words.THINGS.keys().isdisjoint(outside):
        return "", 0
    if not known.issuperset(outside):
        is_thing = outside[-1] in words.THINGS and words.DIVERTING.isdisjoint(outside)
        return ("project", GUESS) if is_thing else ("", 0)
    rank = max((words.THINGS.get(word, 0) for word in outside), default=0)
    if not words.NAMES.isdisjoint(outside):
        return "project", PLAIN if rank == PLAIN else SURE
    if not words.DESCRIPTIONS.isdisjoint(outside):
        return "project", GUESS
    return ("project", rank) if rank and outside[-1] in words.THINGS else ("", 0)
