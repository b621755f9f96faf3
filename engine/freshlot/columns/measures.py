"""Units of a fixed size, such as a dozen or a gram."""

from freshlot.columns.words import unaccented, word_list, words_of

_POUND = 0.45359237
_SIZES = {
    "count": {"pair": 2.0, "half_dozen": 6.0, "dozen": 12.0},
    "weight": {"kg": 1.0, "g": 0.001, "lb": _POUND, "oz": _POUND / 16},
    "volume": {"l": 1.0, "ml": 0.001},
}

MEASURES = {
    spelling: (dimension, size)
    for dimension, sizes in _SIZES.items()
    for name, size in sizes.items()
    for word in words_of(f"units.{name}")
    for spelling in (word, unaccented(word))
}
"""Each word's dimension, and its size in pieces, kilograms or litres."""

UNIT_WORDS = word_list("packs").union(MEASURES)
"""The words for any unit but a piece or a case."""
