"""Reads values as docs/protocol-values.md describes them."""

import math
import struct

SAFE = 2**53 - 1
ABSENT = object()  # No value, as distinct from the null of an `any`.


class ProtocolError(Exception):
    """The server's bytes break a rule of the protocol."""


class BigInt(int):
    """A `bigint`, which the protocol keeps apart from other numbers."""


def require(condition, problem):
    if not condition:
        raise ProtocolError(problem)


class Reader:
    """The primitives, read one after another from one frame."""

    def __init__(self, data):
        self.data, self.at = data, 0

    def done(self):
        return self.at == len(self.data)

    def take(self, size):
        require(self.at + size <= len(self.data), "the frame ends early")
        self.at += size
        return self.data[self.at - size : self.at]

    def byte(self):
        return self.take(1)[0]

    def flag(self):
        byte = self.byte()
        require(byte < 2, f"expected 0 or 1, not {byte}")
        return byte == 1

    def uint(self):
        return leb128(self.byte)

    def int(self):
        n = self.uint()
        return -(n + 1) // 2 if n & 1 else n // 2

    def float(self, layout):
        return struct.unpack(layout, self.take(struct.calcsize(layout)))[0]

    def blob(self):
        return self.take(self.uint())

    def text(self):
        return self.blob().decode()


def leb128(next_byte):
    n = 0
    for shift in range(0, 56, 7):
        byte = next_byte()
        n |= (byte & 127) << shift
        if byte < 128:
            return n
    raise ProtocolError("an integer has more than 8 bytes")


def round_half_up(x):
    low = math.floor(x)
    return float(low + (x - low >= 0.5))


def fraction(step):
    for places in range(23):
        power = float(10**places)
        digits = round_half_up(step * power)
        if digits <= 1e9 and digits / power == step:
            return digits, power
    parts = round_half_up(1 / step)
    return (1.0, parts) if parts and 1 / parts == step else (step, 1.0)


def lanes(kind):
    return {"vec2": 2, "vec3": 3, "quat": 4}.get(kind["type"], 1)


def has_steps(kind):
    return "step" in kind or kind["type"] in ("angle", "quat")


def from_lanes(numbers):
    return numbers[0] if len(numbers) == 1 else dict(zip("xyzw", numbers))


def from_steps(kind, counts):
    if kind["type"] == "angle":
        return counts[0] * (math.pi / 32768)
    numerator, denominator = (1.0, 8000.0) if kind["type"] == "quat" else fraction(kind["step"])
    return from_lanes([float(count) * numerator / denominator for count in counts])


def read_value(reader, kind):
    """One whole value of the described type."""
    name = kind["type"]
    if has_steps(kind):
        return from_steps(kind, [reader.int() for _ in range(lanes(kind))])
    if name in ("float32", "vec2", "vec3"):
        return from_lanes([reader.float("<f") for _ in range(lanes(kind))])
    if name == "float64":
        return reader.float("<d")
    if name == "int":
        return reader.int()
    if name == "bool":
        return reader.flag()
    if name in ("string", "ref"):
        return reader.text()
    if name == "bytes":
        return reader.blob()
    if name == "enum":
        return kind["values"][reader.uint()]
    if name == "bigint":
        size, sign = divmod(reader.uint(), 2)
        return signed(reader.take(size), sign)
    if name == "optional":
        return read_value(reader, kind["of"]) if reader.flag() else ABSENT
    if name == "list":
        return [read_value(reader, kind["of"]) for _ in range(reader.uint())]
    if name == "map":
        return dict((reader.text(), read_value(reader, kind["of"])) for _ in range(reader.uint()))
    if name == "record":
        return read_record(reader, kind["fields"])
    require(name == "any", f"unknown type {name!r}")
    return read_cbor(reader)


def signed(magnitude, negative):
    m = int.from_bytes(magnitude, "big")
    return BigInt(-1 - m if negative else m)


def read_record(reader, fields):
    if fields and all(kind["type"] != "optional" for _, kind in fields):
        present = fields
    else:
        present = (fields[reader.uint()] for _ in range(reader.uint()))
    pairs = ((name, read_value(reader, kind)) for name, kind in present)
    return {name: value for name, value in pairs if value is not ABSENT}


def read_cbor(reader):
    major, n = divmod(reader.byte(), 32)
    if major == 7:
        require(n in (20, 21, 22, 25, 26, 27), f"unknown simple value {n}")
        return (False, True, None)[n - 20] if n < 25 else reader.float((">e", ">f", ">d")[n - 25])
    require(n < 28, "an indefinite length")
    if n >= 24:
        n = int.from_bytes(reader.take(1 << (n - 24)), "big")
    if major < 2:
        n = -1 - n if major else n
        return n if abs(n) <= SAFE else BigInt(n)
    if major < 4:
        return reader.take(n).decode() if major == 3 else reader.take(n)
    if major == 4:
        return [read_cbor(reader) for _ in range(n)]
    if major == 5:
        return dict((read_cbor(reader), read_cbor(reader)) for _ in range(n))
    require(n in (2, 3), f"unknown tag {n}")
    return signed(read_cbor(reader), n == 3)
