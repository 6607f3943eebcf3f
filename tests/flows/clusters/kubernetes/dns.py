"""Each scheduler has a loopback address of its own, so the manifests' ports stay as they are."""

import re
import zlib


def address_of(service, namespace):
    a, b, c, _ = zlib.crc32(f"{service}.{namespace}".encode()).to_bytes(4)
    return f"127.{1 + a % 254}.{b}.{1 + c % 254}"


def resolved(text):
    """With the address in place of each name of a scheduler's service."""
    name = r"([-a-z0-9]+-scheduler)\.([-a-z0-9]+)(\.svc\.cluster\.local)?"
    return re.sub(name, lambda match: address_of(match[1], match[2]), text)
