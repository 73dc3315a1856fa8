"""Guess the encoding of text that is not Unicode."""

import math
import re
from collections.abc import Callable, Sequence

_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "gbk", "cp950", "cp949"]
_RARE = 1e-6
# Of a Hangul syllable's three parts, by their numbers in Unicode, those that everyday words mostly use.
_USUAL_ONSETS = set(range(19)) - {1, 4, 8, 10, 13}  # All but the tense ones.
_USUAL_VOWELS = {0, 1, 4, 5, 6, 8, 9, 12, 13, 17, 18, 20}
_USUAL_ENDS = {0, 1, 4, 8, 16, 17, 21}


def _japanese(character: str, code: int) -> float:
    if 0x829F <= code <= 0x8396:  # Kana.
        return 1 / 400
    return 1 / 5000 if 0x889F <= code <= 0x9872 else _RARE


def _korean(character: str, code: int) -> float:
    if not ("가" <= character <= "힣" and code >= 0xB0A1 and code & 0xFF >= 0xA1):
        return _RARE
    onset, rest = divmod(ord(character) - ord("가"), 588)
    is_usual = onset in _USUAL_ONSETS and rest // 28 in _USUAL_VOWELS and rest % 28 in _USUAL_ENDS
    return 0.93 / 1000 if is_usual else 0.06 / 1350


# The chance of a character, from its two bytes. Each standard puts its common characters in one range, which
# tells them apart on a few words, where charset_normalizer's statistics need sentences.
_CHANCES: dict[str, Callable[[str, int], float]] = {
    "gb18030": lambda _, code: 1 / 3755 if 0xB0A1 <= code <= 0xD7F9 and code & 0xFF >= 0xA1 else _RARE,
    "cp950": lambda _, code: 1 / 5401 if 0xA440 <= code <= 0xC67E else _RARE,
    "cp932": _japanese,
    "cp949": _korean,
}
_HANDICAPS = {"cp949": 2.0}  # In nats. A word or two of Chinese is often good Korean too.


def ranked_code_pages(sample: bytes, known_words: Sequence[str]) -> list[str]:
    """Return those that can read the sample, the likeliest first. One that spells `known_words` leads."""
    candidates = _double_byte(sample)
    # Western words have the odd accent, and too few of them for statistics; other scripts come in runs.
    if not candidates and re.search(rb"[\x80-\xff]{3}", sample):
        from charset_normalizer import from_bytes

        candidates = [match.encoding for match in from_bytes(sample, cp_isolation=["cp1252", *_CODE_PAGES])]
    western = "latin-1" if _decoded(sample, "cp1252") is None else "cp1252"
    candidates += [western, *_CODE_PAGES, "mac_roman"]
    texts = {name: text for name in candidates if (text := _decoded(sample, name)) is not None}
    telling = [word for word in known_words if not word.isascii()]
    return sorted(texts, key=lambda name: -sum(word in texts[name] for word in telling))


def _double_byte(sample: bytes) -> list[str]:
    """Return the Chinese, Japanese and Korean code pages that fit the sample, the likeliest first."""
    if not re.search(rb"[\x80-\xff]{2}|[\x80-\xff].[\x80-\xff]", sample):
        return []
    scores = {}
    for name, chance in _CHANCES.items():
        text = _decoded(sample, name) or ""
        # Punctuation and full-width digits are alike in all of them.
        characters = set(re.findall("[^\0-\x7f\u3000-\u303f\u30fc\uff01-\uff5e℃]", text))
        chances = [chance(each, int.from_bytes(each.encode(name))) for each in characters]
        # An accent and the letter after it can pass for one character, but then other letters touch it.
        n_touched = len(re.findall("[a-z][^\0-\x7f]|[^\0-\x7f][a-z]", text))
        is_inside_words = n_touched > len(re.findall("[^\0-\x7f]", text)) / 2
        if text and not is_inside_words and chances.count(_RARE) <= len(chances) / 4:
            scores[name] = sum(map(math.log, chances)) - _HANDICAPS.get(name, 0)
    return sorted(scores, key=lambda name: -scores[name])


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return None
