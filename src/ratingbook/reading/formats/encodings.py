"""From the bytes of a text file to UTF-8 with plain line ends."""

import codecs

from ratingbook.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Decoder:
    """Decode a file piece by piece: by its mark, else as declared, else as UTF-8.

    A file that is not UTF-8 is taken as Windows-1252, and `assumed` is set so that the caller
    can say so. Digits are the same in every code page; only letters in labels can differ.
    """

    def __init__(self, start: bytes, name: str, declared: str | None, remedy: str) -> None:
        self.name = name
        self.remedy = remedy
        self.assumed = False
        known = next((code for mark, code in _MARKS if start.startswith(mark)), declared)
        even = start[:2000:2].count(0)
        odd = start[1:2000:2].count(0)
        if known is None and max(even, odd) > len(start[:2000]) / 8:
            known = "utf-16-le" if odd > even else "utf-16-be"
        self._settled = known is not None
        self._carried = b""
        self._use(known or "utf-8")

    def decode(self, data: bytes, *, final: bool) -> bytes:
        """The next piece, as UTF-8 with LF line ends."""
        pending = self._decoder.getstate()[0]
        if self.encoding != "utf-8" or pending or not data.isascii():
            data = self._text(data, pending, final).encode()
        if b"\0" in data:
            raise InputError(f"{self.name} is not a text file. Save it again as UTF-8.")
        data = self._carried + data
        self._carried = b""
        if b"\r" in data:
            if not final and data.endswith(b"\r"):  # its LF may open the next piece
                data = data[:-1]
                self._carried = b"\r"
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        return data

    def _use(self, encoding: str) -> None:
        self.encoding = encoding
        self._decoder = codecs.getincrementaldecoder(encoding)()

    def _text(self, data: bytes, pending: bytes, final: bool) -> str:
        try:
            text = self._decoder.decode(data, final)
        except UnicodeError:
            if self._settled or not data.decode("utf-8", "ignore").isascii():
                raise InputError(
                    f"{self.name} cannot be read as {self.encoding}. {self.remedy}"
                ) from None
            self._use("cp1252")
            self._settled = self.assumed = True
            return self._text(pending + data, b"", final)
        self._settled |= not text.isascii()
        return text
