"""Warns of a rate that is likelier to be in another unit."""

from app.formats.notes import Notes

_MOST_BARE_MBPS = 1e6
_MOST_MBPS = 1e7


def note_implausible_rate(mbps: float, place: str, notes: Notes, *, has_unit: bool) -> None:
    if mbps >= (_MOST_MBPS if has_unit else _MOST_BARE_MBPS):
        detail = "Rates are far from plausible as Mbps; if they are bit/s or kbit/s, give that unit"
        notes.add("implausible_rate", detail, f"{place} ({mbps:.15g})")
