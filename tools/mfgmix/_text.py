"""Users' text, made fit to show."""
import unicodedata

DIRECTION_MARKS = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"


def printable(value: object) -> str:
    """Replaces the characters that would act on a terminal or a page rather than show."""
    return "".join(" " if c in DIRECTION_MARKS or unicodedata.category(c) in ("Cc", "Cs") else c
                   for c in str(value))


def shortened(value: object, most: int) -> str:
    """Keeps both ends of a long name, since names often differ only in their last characters."""
    text = printable(value)
    return text if len(text) <= most else text[:most - most // 3 - 1] + "…" + text[-(most // 3):]
