"""Tells which Windows code page a text is in, where its words leave little doubt."""

from __future__ import annotations

import re
from contextlib import suppress

_SAMPLE_WORDS = 2000
# With fewer letters, their frequencies say nothing about the language.
_FEWEST_LETTERS = 24
_CLEAR_LEAD = 0.15

_SIGNS = (
    "\xa0\u20ac£¥¢°±§©®\u2122µ²³·\xd7\u2013\u2014\u2018\u2019\u201c\u201d\u201e«»\u2026\u2022\u2116"
)
_SIGNS_IN_WORDS = "\xa0°®\u2122µ²³\u2013\u2014\u2018\u2019\u201c\u201d\u201e«»\u2026"
# The letters of each page, as ranges for a regular expression.
_LATIN = {
    "cp1252": "À-ÏÑ-ÖØ-Üß-ïñ-öø-üŒœ",
    "cp1250": "ÁÂÄÇÉÍÎÓÔÖÚÜÝßáâäçéíîóôöúüý\u0102-\u017e",
    "cp1254": "ÂÇÖÜâçîöûü\u011e\u011f\u0130\u0131\u015e\u015f",
}
_ALPHABETS = {
    "cp1251": "\u0401\u0404\u0406\u0407\u0410-\u044f\u0451\u0454\u0456\u0457",
    "cp1253": "\u0386-\u03ce",
    "cp1255": "\u05d0-\u05ea",
    "cp1256": "\u0621-\u064a",
}
# For two-byte pages, the bytes of the characters in everyday use.
_EVERYDAY = {
    "gbk": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp949": rb"[\xa1\xa3\xb0-\xc8][\xa1-\xfe]",
    "cp932": rb"[\x81-\x83\x88-\x98][\x40-\xfc]",
    "cp950": rb"[\xa1\xa4-\xc6][\x40-\xfe]",
}

# Letters that look alike in two pages are told apart by whether one language has them all. Each has
# its letters, and a pattern that it does not have.
_WESTERN_LANGUAGES = (
    ("äöüßé", ""),
    ("àâçéèêëîïôùûüœ", r"è\b|\bè[^r]|[aey]è|iè[^cgmrv]|è[aeiouyàâéè]|ê\b|ù\w|à\w|(?<!o)ù|ç[ei]"),
    ("áéíñóúü", r"\bñ|ñ\b|ñ[^aeiouáéíóú]"),
    ("áàâãçéêíóôõú", "õ(?!e)|ã[^oes ]|ê\\b"),
    ("àèéìòù", r"[àèìòù]\w|\b\w[èìò]"),
    ("æøåéäöü", "ø[aeiou]"),
)
_CENTRAL_LANGUAGES = (
    ("áčďéěíňóřšťúůýž", r"ř[lrjy]|[^bdfmnptv]ě|[^aeiouyáéíóúýěů]č[^aeiounlkrtáíě \W]"),
    ("áäčďéíĺľňóôŕšťúýž", ""),
    ("ąćęłńóśźż", r"\b[ąęń]|[aeouy][ąę]|[ćńśź][aeiouy]|ł[i]"),
    ("áéíóöőúüű", ""),
    ("ăâîşţ", ""),
    ("čćđšž", ""),
)
_CENTRAL_PAGES = ("cp1250", "iso8859_2", "cp852")


def code_page(data: bytes) -> str | None:
    runs = (match.group() for match in re.finditer(rb"[\x40-\xff]+", data))
    words = [*dict.fromkeys(run for run in runs if not run.isascii())][:_SAMPLE_WORDS]
    if any(map(_is_utf8, words)) and 2 * sum(map(_is_utf8, words)) >= len(words):
        # UTF-8 with a damaged letter.
        return None
    sample = b" ".join(word[:200] for word in words)
    readings: dict[str, str] = {}
    for page in (*_LATIN, *_ALPHABETS, *_EVERYDAY):
        with suppress(UnicodeDecodeError):
            if _is_plausible(sample, page) and data.decode(page):
                readings.setdefault(sample.decode(page), page)
    pages = [*readings.values()]
    if not _is_in_one_language(sample, "cp1252", _WESTERN_LANGUAGES):
        # The older two pages can pass for Western text, but the reverse is far more likely.
        for page in _CENTRAL_PAGES[: 1 if "cp1252" in pages else None]:
            is_latin = page in pages or not pages or {*pages} <= {*_LATIN}
            if is_latin and _is_in_one_language(sample, page, _CENTRAL_LANGUAGES):
                with suppress(UnicodeDecodeError):
                    data.decode(page)
                    return page
    # Western text is by far the commonest, and other scripts seldom pass for it.
    if len(pages) == 1 or "cp1252" in pages:
        return pages[0]
    return _by_language(readings)


def _is_in_one_language(sample: bytes, page: str, languages: tuple[tuple[str, str], ...]) -> bool:
    text = sample.decode(page, "replace").lower()
    # A sign inside a word is a letter of another page, and so is the one in z³, for zł.
    if re.search(
        "\ufffd|[\x80-\x9f]|[³¹£¥¿±¶®©¾»][^\\W\\d]{2}|[^\\W\\d][³¹¥¿±¶¾][^\\W\\d]|\\bz³", text
    ):
        return False
    used = {letter for letter in text if letter.isalpha() and not letter.isascii()} - {
        "µ",
        "º",
        "ª",
    }
    has_signs = page != "cp1252" and re.search(f"[^\\w\0-\x7f{_SIGNS}]", text)
    is_other_script = re.search(r"(?<!\w)[^\W\0-\x7f]{3,}(?!\w)|[^\W\0-\x7f]{5}", text)
    return not (has_signs or is_other_script) and any(
        used <= {*letters} and not (never and re.search(never, text))
        for letters, never in languages
    )


def _is_utf8(word: bytes) -> bool:
    return word.decode("utf-8", "ignore").encode() == word


def _is_plausible(sample: bytes, page: str) -> bool:
    if page in _EVERYDAY:
        rest, pairs = re.subn(_EVERYDAY[page], b"", sample)
        return pairs > 1 and rest.isascii()
    text, letters = sample.decode(page), _LATIN.get(page) or _ALPHABETS[page]
    if re.search(f"[^\0-\x7f{letters}{_SIGNS}]", text):
        return False
    if page in _LATIN:
        sign = f"[^\0-\x7f{letters}{_SIGNS_IN_WORDS}]"
        # Long runs of accents, words of accents alone, or signs among letters are another script.
        odd = rf"[{letters}]{{4}}|(?<!\w)[{letters}]{{2,}}(?!\w)|{sign}[a-z{letters}]|[{letters}]{sign}"
        return not re.search(
            rf"{odd}|[a-z{letters}][²³][a-z{letters}]|(?<!\w)³[a-z{letters}]", text
        )
    words = re.findall(f"[{letters}]+", text)
    cased = all(w[1:] == w[1:].lower() or w == w.upper() for w in words)
    return cased and not re.search(f"[A-Za-z][{letters}]|[{letters}][A-Za-z]", text)


def _by_language(readings: dict[str, str]) -> str | None:
    """The reading whose letters clearly have the frequencies of a language."""
    from charset_normalizer import from_bytes

    scores = []
    for text, page in readings.items():
        match = from_bytes(text.encode(page), cp_isolation=[page]).best()
        enough = sum(not letter.isascii() for letter in text) >= _FEWEST_LETTERS
        scores.append((match.coherence if match and enough else 0.0, page))
    scores.sort(reverse=True)
    return scores[0][1] if scores and scores[0][0] - scores[1][0] >= _CLEAR_LEAD else None
