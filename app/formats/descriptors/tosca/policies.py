"""What policies and groups say in both NSDs and VNFDs."""

from app.formats.descriptors.caveats import Caveat
from app.formats.descriptors.tosca.templates import Template

_UNCARRIED = {
    "affinity": Caveat.AFFINITY,
    "placement": Caveat.AFFINITY,
    "scal": Caveat.SCALING,
    "vnffg": Caveat.FORWARDING_GRAPH,
    "reservation": Caveat.LOCATION,
}


def warn_of_policies(template: Template) -> None:
    for kind, policy in template.policies():
        if caveat := next((caveat for word, caveat in _UNCARRIED.items() if word in kind), None):
            policy.warn(caveat)
        elif not policy["type"].id().startswith("tosca."):
            policy.warn(Caveat.UNREAD)


def instantiation_levels(template: Template) -> list[str]:
    """The default comes first."""
    for kind, policy in template.policies():
        if kind in ("instantiationlevels", "nsinstantiationlevels"):
            settings = policy["properties"]
            names = [name for name, _ in (settings["levels"] or settings["ns_levels"]).entries()]
            default = settings["default_level"].text()
            if default and default not in names:
                settings["default_level"].warn(Caveat.UNKNOWN_REFERENCE)
            return sorted(names, key=lambda name: name != default)
    return []
