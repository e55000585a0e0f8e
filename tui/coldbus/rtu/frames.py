"""Modbus-RTU frames as values, and their bytes. No I/O."""

import struct
from dataclasses import dataclass

READ, WRITE, IDENTIFY, MEI = 0x03, 0x06, 0x2B, 0x0E
REFUSAL_FLAG = 0x80
ADDRESSES = range(1, 248)
MAX_FRAME = 256


@dataclass(frozen=True, slots=True)
class Read:
    address: int
    start: int
    count: int
    function = READ


@dataclass(frozen=True, slots=True)
class Write:
    """The request, and also the reply that confirms it: the two are the same bytes."""

    address: int
    register: int
    word: int
    function = WRITE


@dataclass(frozen=True, slots=True)
class Identify:
    address: int
    code: int = 1
    first_object: int = 0
    function = IDENTIFY


@dataclass(frozen=True, slots=True)
class Words:
    address: int
    words: tuple[int, ...]
    function = READ


@dataclass(frozen=True, slots=True)
class Identity:
    """A field that the device left out is None."""

    address: int
    vendor: str | None = None
    product: str | None = None
    revision: str | None = None
    function = IDENTIFY


@dataclass(frozen=True, slots=True)
class Refusal:
    address: int
    function: int
    code: int


@dataclass(frozen=True, slots=True)
class Other:
    """A function that coldbus never sends, but another master may."""

    address: int
    function: int
    data: bytes
    is_request: bool


Request = Read | Write | Identify
Reply = Words | Write | Identity | Refusal
Frame = Request | Reply | Other


def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = (crc >> 1) ^ 0xA001 if crc & 1 else crc >> 1
    return crc


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]


def crc16(data: bytes) -> int:
    """Zero over a whole, undamaged frame."""
    crc = 0xFFFF
    for byte in data:
        crc = (crc >> 8) ^ _CRC_TABLE[(crc ^ byte) & 0xFF]
    return crc


def encode(frame: Frame) -> bytes:
    function = frame.function
    match frame:
        case Read(_, first, second) | Write(_, first, second):
            data = struct.pack(">HH", first, second)
        case Identify(_, code, first_object):
            data = bytes([MEI, code, first_object])
        case Words(_, words):
            data = struct.pack(f">B{len(words)}H", 2 * len(words), *words)
        case Identity(_, vendor, product, revision):
            texts = [(n, text) for n, text in enumerate((vendor, product, revision)) if text is not None]
            data = bytes([MEI, 1, 1, 0, 0, len(texts)])
            data += b"".join(bytes([n, len(text)]) + text.encode("latin-1") for n, text in texts)
        case Refusal(_, _, code):
            function, data = function | REFUSAL_FLAG, bytes([code])
        case Other():
            data = frame.data
    body = bytes([frame.address, function]) + data
    return body + crc16(body).to_bytes(2, "little")


def request_length(data: bytes) -> int | None:
    """How many bytes a request that starts so needs at least, or None if none starts so."""
    function = data[1]
    if function in (READ, 0x01, 0x02, 0x04):
        return 8 if len(data) < 6 or 0 < int.from_bytes(data[4:6]) <= 125 else None
    if function in (WRITE, 0x05):
        return 8
    if function in (0x0F, 0x10):
        return 9 + (data[6] if len(data) > 6 else 0)
    return 7 if function == IDENTIFY and data[2:3] in (b"", bytes([MEI])) else None


def reply_length(data: bytes) -> int | None:
    """How many bytes a reply that starts so needs at least, or None if none starts so."""
    function = data[1]
    if function & REFUSAL_FLAG:
        return 5 if function ^ REFUSAL_FLAG in (1, 2, READ, 4, 5, WRITE, 0x0F, 0x10, IDENTIFY) else None
    if function in (READ, 0x01, 0x02, 0x04):
        size = data[2] if len(data) > 2 else 2
        return 5 + size if size and (function < READ or size % 2 == 0) else None
    if function in (WRITE, 0x05, 0x0F, 0x10):
        return 8
    if function != IDENTIFY or data[2:3] not in (b"", bytes([MEI])):
        return None
    end = 8
    for _ in range(data[7] if len(data) > 7 else 0):
        end += 2 + (data[end + 1] if len(data) > end + 1 else 0)
    return end + 2 if end + 2 <= MAX_FRAME else None


def decode_request(raw: bytes) -> Request | Other:
    """`raw` is a whole frame with a good CRC."""
    address, function, data = raw[0], raw[1], raw[2:-2]
    if function in (READ, WRITE) and len(data) == 4:
        return (Read if function == READ else Write)(address, *struct.unpack(">HH", data))
    if function == IDENTIFY and len(data) == 3 and data[0] == MEI:
        return Identify(address, data[1], data[2])
    return Other(address, function, data, is_request=True)


def decode_reply(raw: bytes) -> Reply | Other:
    """`raw` is a whole frame with a good CRC, as long as `reply_length` says."""
    address, function, data = raw[0], raw[1], raw[2:-2]
    if function & REFUSAL_FLAG:
        return Refusal(address, function ^ REFUSAL_FLAG, data[0])
    if function == READ:
        return Words(address, struct.unpack(f">{data[0] // 2}H", data[1:]))
    if function == WRITE:
        return Write(address, *struct.unpack(">HH", data))
    if function != IDENTIFY:
        return Other(address, function, data, is_request=False)
    texts, rest = {}, data[6:]
    while rest:
        # A device's strings end up on terminals, so only printable ASCII gets through.
        texts[rest[0]] = "".join(chr(c) if 32 <= c < 127 else "?" for c in rest[2 : 2 + rest[1]])
        rest = rest[2 + rest[1] :]
    return Identity(address, texts.get(0), texts.get(1), texts.get(2))


def answers(reply: Frame, request: Request) -> bool:
    """Whether `reply` has the shape of an answer to `request`. A read's answer does not name its registers."""
    if (reply.address, reply.function) != (request.address, request.function):
        return False
    if isinstance(request, Read) and isinstance(reply, Words):
        return len(reply.words) == request.count
    return isinstance(reply, Refusal | Identity) or (isinstance(reply, Write) and reply == request)


def usual_reply_length(request: Request) -> int:
    if isinstance(request, Read):
        return 5 + 2 * request.count
    return 8 if isinstance(request, Write) else 32
