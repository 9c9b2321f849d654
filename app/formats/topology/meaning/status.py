"""Whether a link or a node is in service."""

import re

from app.formats.notes import Notes, quoted
from app.formats.parsing.values import is_nothing
from app.formats.records.record import Record
from app.formats.records.vocabulary import plain
from app.formats.topology.graph import is_false, is_true

_WORKING = re.compile(
    "(active|up|connected|inservice|is|operational|live|ok|enabled|online|inuse|existing|current|installed|"
    "production|deployed|lit|running|ready|available|built|working)+"
)
_NOT_WORKING = re.compile(
    "plan|down|decom|offline|inactive|disabled|future|propos|retire|fail|provisioning|deprovision|construction|"
    "outofservice|^oos$|^not|disconnect|staged|ordered|onorder|pending|shut|removed|cancel|terminated|ceased|"
    "broken|fault|maintenance|suspended|unavailable|inventory"
)


def why_out_of_service(item: Record, notes: Notes) -> str | None:
    """The words that say so, if any do."""
    for name, says_so in (("enabled", is_false), ("disabled", is_true)):
        for value in filter(says_so, item.listed(name)):
            return f"{quoted(item.headings[name].text)} {quoted(value)}"
    for status in item.listed("status"):
        word = plain(str(status)[:200])
        if is_false(status) or _NOT_WORKING.search(word):
            return quoted(status)
        if not (is_true(status) or is_nothing(status) or _WORKING.fullmatch(word)):
            notes.add(
                "unknown_status",
                "What has an unknown status counts as working",
                f"{item.place} ({quoted(status)})",
            )
    return None
