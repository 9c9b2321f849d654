"""Names that Kubernetes and OSM accept, from ids that may be any text."""

import hashlib
import json
import re
import unicodedata

_LABEL_VALUE = re.compile(r"[A-Za-z0-9]([\w.-]{0,61}[A-Za-z0-9])?", re.ASCII)
_READABLE_LENGTH = 32  # leaves room, within 63, for the suffixes that Kubernetes gives to pods
_DIGEST_LENGTH = 12


def legal_name(readable: str, *identity: str) -> str:
    """A DNS label that recalls `readable`, and differs whenever any argument does."""
    plain = unicodedata.normalize("NFKD", readable).encode("ascii", "ignore").decode().lower()
    stem = "-".join(re.findall("[a-z0-9]+", plain))
    if not stem[:1].isalpha():
        stem = f"x{stem}"
    digest = hashlib.sha256(json.dumps([readable, *identity]).encode()).hexdigest()
    return f"{stem[:_READABLE_LENGTH].rstrip('-')}-{digest[:_DIGEST_LENGTH]}"


def is_label_value(text: str) -> bool:
    return _LABEL_VALUE.fullmatch(text) is not None


def label_value(text: str) -> str:
    return text if is_label_value(text) else legal_name(text)
