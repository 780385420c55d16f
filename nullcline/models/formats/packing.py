"""Text packed small enough for a link: a format version, a full stop, and deflate in base 64."""

import base64
import zlib

from nullcline.models.errors import InputError

VERSION = "1"
MAX_PACKED_LENGTH = 100_000
MAX_UNPACKED_BYTES = 200_000


def pack(text: str, what: str) -> str:
    data = text.encode(errors="replace")
    packed = f"{VERSION}.{base64.urlsafe_b64encode(zlib.compress(data, 9)).decode().rstrip('=')}"
    if len(data) > MAX_UNPACKED_BYTES or len(packed) > MAX_PACKED_LENGTH:
        raise InputError(f"The {what} is too large to travel in a link.")
    return packed


def unpack(packed: str, what: str) -> str:
    version, dot, body = packed.partition(".")
    if dot and version.isdigit() and version != VERSION:
        raise InputError(f"The {what} in this link is from a newer release.")
    damaged = InputError(f"The {what} in this link is damaged. Was the link cut short?")
    if version != VERSION or len(packed) > MAX_PACKED_LENGTH:
        raise damaged
    inflater = zlib.decompressobj()
    try:
        data = inflater.decompress(base64.urlsafe_b64decode(body + "=="), MAX_UNPACKED_BYTES + 1)
    except (ValueError, zlib.error):
        raise damaged from None
    if len(data) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"The {what} in this link unpacks to over {MAX_UNPACKED_BYTES // 1000} kB."
        )
    if not inflater.eof:
        raise damaged
    return data.decode(errors="replace")
