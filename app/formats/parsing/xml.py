"""XML without entities, as a tree that remembers its lines."""

from dataclasses import dataclass, field
from xml.parsers import expat

from app.formats.notes import FormatError

MAX_DEPTH = 100


@dataclass(slots=True)
class Element:
    """Its tag has no namespace prefix."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def find(self, *path: str) -> list["Element"]:
        found = [self]
        for tag in path:
            found = [child for parent in found for child in parent.children if child.tag == tag]
        return found

    def text_at(self, *path: str) -> str | None:
        return next((element.text for element in self.find(*path)), None)

    def descendants(self, tag: str) -> list["Element"]:
        return [e for child in self.children for e in [child] * (child.tag == tag) + child.descendants(tag)]


def parse_xml(text: str) -> Element:
    parser = expat.ParserCreate("utf-8")
    stack = [Element("", {}, 0)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(stack) > MAX_DEPTH:
            raise FormatError(f"elements are nested over {MAX_DEPTH} deep", parser.CurrentLineNumber)
        element = Element(tag.rpartition(":")[2], attributes, parser.CurrentLineNumber)
        stack[-1].children.append(element)
        stack.append(element)

    def refuse_entity(*_: object) -> None:
        raise FormatError("XML entities are not allowed", parser.CurrentLineNumber)

    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.CharacterDataHandler = lambda text: stack[-1].pieces.append(text)
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    parser.AttlistDeclHandler = lambda *_: _refuse_defaults(parser.CurrentLineNumber)
    body = text.lstrip()
    try:
        parser.Parse(body.encode(errors="replace"), True)
    except expat.ExpatError as error:
        cause = (
            f"the file ends inside <{stack[-1].tag:.60}>"
            if error.code == 3
            else expat.ErrorString(error.code)
        )
        raise FormatError(
            f"not valid XML: {cause}", error.lineno + text.count("\n") - body.count("\n")
        ) from None
    return stack[0].children[0]


def _refuse_defaults(line: int) -> None:
    # A default is copied into every element, so it multiplies text as an entity does.
    raise FormatError("XML attribute declarations are not allowed", line)
