"""The plain words for each verdict code. The pages, the notes and the closing table all use these."""

IN_WORDS = {
    # A printed number
    "agrees": "agrees",
    "differs": "differs",
    "inconclusive": "too imprecise to judge",
    "not_comparable": "cannot be compared",
    # A printed table
    "consistent": "reproduced",
    "inconsistent": "not reproduced",
    "undecided": "too imprecise to judge",
    # A claim
    "holds": "holds",
    "fails": "fails",
    "within_noise": "too close to call",
    "withheld": "no verdict",
}
_AFTER_A_COUNT = {
    "agrees": ("agrees", "agree"),
    "differs": ("differs", "differ"),
    "inconclusive": ("is too imprecise to judge", "are too imprecise to judge"),
    "not_comparable": ("cannot be compared", "cannot be compared"),
    "holds": ("holds", "hold"),
    "fails": ("fails", "fail"),
    "within_noise": ("is too close to call", "are too close to call"),
    "withheld": ("gets no verdict", "get no verdict"),
}


def counted(count: int, noun: str) -> str:
    """Such as "1 number" or "1,200 numbers"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def with_verdict(count: int, verdict: str) -> str:
    """Such as "none differs" or "3 differ"."""
    return f"{f'{count:,}' if count else 'none'} {_AFTER_A_COUNT[verdict][count > 1]}"
