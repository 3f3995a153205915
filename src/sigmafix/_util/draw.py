"""Numbers that look random and are the same in every run."""

import zlib


def draw(*key: object) -> float:
    """A number with 0.3 <= |x| <= 1 that depends on the key alone, and so not on the order of the equations."""
    bits = zlib.crc32(repr(key).encode(errors="replace"))
    bits = (bits ^ bits >> 15) * 0x2C1B3C6D % 2**32  # a checksum alone is linear in the key
    bits = (bits ^ bits >> 12) * 0x297A2D39 % 2**32
    return (0.3 + 0.7 * (bits >> 1) / 2**31) * (1 if (bits >> 9) & 1 else -1)
