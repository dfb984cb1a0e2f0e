"""Numbers as text, with the digits that their errors support."""

import math

NO_VALUE = "n/a"
_UNPRINTABLE = 5e-11  # with our ten decimals at most


def short(value: float) -> str:
    """Three digits, with no exponent for a large number."""
    return f"{float(f'{value:.3g}'):,.12g}"


def without_rounding_error(value: float, mcse: float) -> float:
    """The error of a constant, such as the ratio of two equal estimators, is zero."""
    return 0.0 if mcse < max(1e-12 * abs(value), _UNPRINTABLE) else mcse


def supported_digits(value: float, mcse: float) -> int:
    """Decimals enough for two digits of the error, or four of an exact value. With -2, round to hundreds."""
    mcse = without_rounding_error(value, mcse)
    if mcse > 0 and math.isfinite(mcse):
        return min(1 - math.floor(math.log10(mcse)), 10)
    if not math.isfinite(value) or math.isclose(value, round(value), rel_tol=1e-12, abs_tol=_UNPRINTABLE):
        return 0
    return min(max(3 - math.floor(math.log10(abs(value))), 0), 10)


def rounded(value: float, digits: int) -> str:
    """To these decimals, or with -2 to hundreds. From five digits on, commas mark the thousands."""
    if math.isnan(value):
        return NO_VALUE
    return f"{round(value, digits):z{',' if abs(value) >= 10_000 else ''}.{max(digits, 0)}f}"


def with_error(value: float, mcse: float, digits: int | None = None) -> str:
    """A value, with its Monte Carlo error in brackets."""
    digits = supported_digits(value, mcse) if digits is None else digits
    mcse = without_rounding_error(value, mcse)
    error = f" ({rounded(mcse, digits)})" if mcse > 0 and not math.isnan(value) else ""
    return rounded(value, digits) + error
