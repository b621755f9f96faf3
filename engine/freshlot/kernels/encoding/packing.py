"""Numbers in as few bits as they need, texts end to end, and pairs as single bits."""

import numpy as np

from freshlot.kernels.compiling.jit import Kernel
from freshlot.kernels.compiling.primitives import load_word, store_word
from freshlot.kernels.encoding.numbering import Numbers
from freshlot.kernels.encoding.values import (
    INLINE_BYTES,
    WORD_BYTES,
    Values,
    text_length,
    text_start,
)
from freshlot.kernels.numerics.lanes import Codes, Ints, Matrix

_LENGTH_BYTES, _HALF_WORD = 4, 32
_SPARE_BYTES = 2 * WORD_BYTES  # whole words are written, and may run past the end


def bit_packed(numbers: Numbers, width: int) -> Codes:
    """Pack numbers in up to 31 bits each, the lowest first, padded to a multiple of eight."""
    size = -(-len(numbers) // 8) * width
    packed = np.zeros(size + _SPARE_BYTES, np.uint8)
    pack_bits(numbers, width, packed)
    return packed[:size]


def length_prefixed(texts: Values) -> Codes:
    """Pack each text as its length in four bytes, and then its own bytes."""
    size = int(texts.words.view(np.uint32)[::4].sum(dtype=np.int64)) + _LENGTH_BYTES * texts.rows()
    packed = np.empty(size + _SPARE_BYTES, np.uint8)
    pack_texts(texts, packed)
    return packed[:size]


@Kernel
def pack_bits(numbers: Numbers, width: int, packed: Codes) -> None:
    waiting = bits = place = 0
    for number in numbers:
        waiting, bits = waiting | int(number) << bits, bits + width
        if bits >= _HALF_WORD:
            store_word(packed, place, waiting)
            place, waiting, bits = place + 4, waiting >> _HALF_WORD, bits - _HALF_WORD
    store_word(packed, place, waiting)


@Kernel
def pack_texts(texts: Values, packed: Codes) -> None:
    place = 0
    for row in range(len(texts.words) // 2):
        store_word(packed, place, texts.words[2 * row])  # a view starts just as it should
        store_word(packed, place + WORD_BYTES, texts.words[2 * row + 1])
        place, length = place + _LENGTH_BYTES, text_length(texts, row)
        if length > INLINE_BYTES:
            start, last = text_start(texts, row), length - WORD_BYTES
            for n in range(0, last, WORD_BYTES):
                store_word(packed, place + n, load_word(texts.buffers, start + n))
            store_word(packed, place + last, load_word(texts.buffers, start + last))
        place += length


@Kernel
def mark_pairs(rows: Numbers, columns: Numbers, bits: Matrix[Codes], counts: Ints) -> None:
    """Set each pair's bit in a matrix that `np.packbits` could have made, and count it by row."""
    for n in range(len(rows)):
        row, column = rows[n], columns[n]
        bits[row, column >> 3] |= 128 >> (column & 7)
        counts[row] += 1
