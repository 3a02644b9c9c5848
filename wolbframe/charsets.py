"""Tell the encoding of a text file that does not state it."""

import codecs
import re

import charset_normalizer

MARKS = {  # UTF-32 comes first: its little-endian mark starts with UTF-16's.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
SAMPLE_BYTES = 100_000


def likely_encodings(data: bytes) -> list[str]:
    """The encodings that `data` may be in, likeliest first."""
    for mark, name in MARKS.items():
        if data.startswith(mark):
            return [name]
    sample = data[:SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) / 8:  # Digits and separators have a zero byte on one side.
        return ["utf-16-be" if even > odd else "utf-16-le"]
    if data.isascii():
        return ["utf-8"]
    lines = re.finditer(rb"[\x80-\xff][^\r\n]{0,200}", data)
    accented = b"\n".join(line[0] for line, _ in zip(lines, range(500), strict=False))
    text = accented.decode("utf-8", "replace")
    if len(re.findall("[^\x00-\x7f\ufffd]", text)) >= text.count("\ufffd"):  # Allows a stray byte.
        return ["utf-8"]
    western = ["cp1252", "mac_roman", "cp850"]
    # Detection is unreliable on a few accents, and needed only for scripts whose words are all outside ASCII.
    if re.search(rb"[\x80-\xff]{4}", accented) and (guess := charset_normalizer.from_bytes(data).best()):
        return [guess.encoding, *western]
    return western
