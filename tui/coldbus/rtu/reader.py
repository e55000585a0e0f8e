"""Cuts a byte stream into frames by length and CRC, never by pauses. No I/O."""

from collections.abc import Callable, Iterator

from .frames import ADDRESSES, Frame, crc16, decode_reply, decode_request, reply_length, request_length

_AS_REQUEST = (request_length, decode_request)
_AS_REPLY = (reply_length, decode_reply)

Piece = tuple[bytes, Frame | None]
"""Bytes and the frame that they are, or None for junk."""


class FrameReader:
    """Holds back at most one frame's worth of bytes.

    Some bytes are valid both as a request and as a reply, because a frame followed by a stray 0x00 still has
    a good CRC. `expects_reply` looks at the bytes so far and says which to try first.
    """

    def __init__(self, expects_reply: Callable[[bytes], bool]) -> None:
        self._expects_reply = expects_reply
        self.pending = b""

    def feed(self, data: bytes) -> Iterator[Piece]:
        self.pending += data
        return self._pieces(wait=True)

    def flush(self) -> Iterator[Piece]:
        """The line has gone quiet: stop waiting for the rest of a frame."""
        return self._pieces(wait=False)

    def _pieces(self, wait: bool) -> Iterator[Piece]:
        junk = b""
        while self.pending and (piece := self._first_piece(wait)):
            raw, frame = piece
            self.pending = self.pending[len(raw) :]
            if frame is None:
                junk += raw
                continue
            if junk:
                yield junk, None
                junk = b""
            yield piece
        if junk:
            yield junk, None

    def _first_piece(self, wait: bool) -> Piece | None:
        data = self.pending
        if data[0] not in ADDRESSES:
            return data[:1], None
        if len(data) < 3:
            return None if wait else (data[:1], None)
        order = (_AS_REPLY, _AS_REQUEST) if self._expects_reply(data) else (_AS_REQUEST, _AS_REPLY)
        for measure, decode in order:
            length = measure(data)
            if length is None:
                continue
            if length > len(data):
                if wait:
                    return None
            elif crc16(data[:length]) == 0:
                return data[:length], decode(data[:length])
        return data[:1], None
