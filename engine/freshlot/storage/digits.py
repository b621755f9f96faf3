"""Numbers that come as text, as no narrower type is known to hold them."""

import polars as pl


def bare_digits(number: pl.Series) -> pl.Series:
    """Strip trailing zeros, but for one that keeps 1.234 from passing for a thousand and more."""
    bare = number.str.replace(r"^0E.*", "0").str.replace(r"\.0+$|(\.[0-9]*[1-9])0+$", "${1}")
    return bare.str.replace(r"\.[0-9]{3}$", "${0}0")
