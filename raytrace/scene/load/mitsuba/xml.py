"""XML as a tree whose nodes know their lines. No entity is expanded, and nothing is fetched."""

from pathlib import Path
from typing import NamedTuple, NoReturn
from xml.parsers import expat

from raytrace.base.errors import InputError
from raytrace.files.text import read_text

MOST_BYTES = 100_000_000
MOST_DEPTH = 50


class Node(NamedTuple):
    tag: str
    attributes: dict[str, str]
    children: list["Node"]
    line: int
    file: Path


def read_xml(path: Path) -> Node:
    source = read_text(path, MOST_BYTES)
    parser = expat.ParserCreate("utf-8")  # the text is decoded by now, whatever it declares
    blank_lines = source[: len(source) - len(source.lstrip())].count("\n")
    trail = [Node("", {}, [], 0, path)]

    def refuse(cause: str) -> NoReturn:
        raise InputError(f"{path}, line {parser.CurrentLineNumber + blank_lines}: {cause}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(trail) > MOST_DEPTH:
            refuse(f"elements are nested deeper than the limit of {MOST_DEPTH}")
        node = Node(tag, attributes, [], parser.CurrentLineNumber + blank_lines, path)
        trail[-1].children.append(node)
        trail.append(node)

    def doctype(_name: str, system: str | None, public: str | None, has_definitions: bool) -> None:
        if system or public or has_definitions:
            refuse("entities are not expanded and no DTD is fetched: remove the DOCTYPE")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: trail.pop()
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(source.lstrip().encode(errors="replace"), True)
    except expat.ExpatError as error:
        refuse(f"is cut off or is not valid XML: {expat.ErrorString(error.code)}")
    return trail[0].children[0]
