"""The names that carriers and vendors give to line rates: T1, OC-192, GigE, 10GBASE-LR."""

import re
from decimal import Decimal

_OC_1_MBPS = Decimal("51.84")
_SONET = re.compile(r"(oc|sts|stm)([0-9]{1,4})c?(?:/(?:oc|stm)[0-9]{1,4}c?)?")
_ETHERNET_PHY = re.compile(r"([0-9]{1,4}(?:\.[0-9])?)(g?)base.*")
_GIGABITS = {"": 1, "ten": 10, "twentyfive": 25, "forty": 40, "fifty": 50, "hundred": 100, "fourhundred": 400}
_MBPS = (
    {"ds0": 0.064, "ds1": 1.544, "ds2": 6.312, "ds3": 44.736, "t1": 1.544, "t2": 6.312, "t3": 44.736}
    | {"e1": 2.048, "e2": 8.448, "e3": 34.368, "e4": 139.264}
    # What an OTN container carries, without its overhead.
    | {
        frame + order: mbps
        for frame in ("otu", "odu")
        for order, mbps in {"1": 2488.32, "2": 9953.28, "2e": 10_000, "3": 39813.12, "4": 100_000}.items()
    }
    | dict.fromkeys(("fe", "faste", "fastethernet"), 100)
    | {
        count + name: 1000 * gigabits
        for count, gigabits in _GIGABITS.items()
        for name in ("ge", "gbe", "gig", "gige", "gigabit", "gigabitethernet")
    }
)


def carrier_mbps(name: str) -> float | None:
    plain = re.sub(r"[ _-]", "", name.lower())
    if sonet := _SONET.fullmatch(plain):
        return float(_OC_1_MBPS * int(sonet[2]) * (3 if sonet[1] == "stm" else 1))
    if phy := _ETHERNET_PHY.fullmatch(plain):
        return float(phy[1]) * (1000 if phy[2] else 1)
    return _MBPS.get(plain)
