"""OpenStreetMap's XML, as the website, JOSM, Overpass and osmium write it. No entity is expanded, nothing fetched."""

from array import array
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

import numpy as np

from raytrace.base.errors import InputError

_ELEMENTS = ("node", "way", "relation")


@dataclass(slots=True)
class Element:
    """A node, a way or a relation."""

    id: int
    tags: dict[str, str] = field(default_factory=dict)
    nodes: list[int] = field(default_factory=list)  # a way's
    places: list[tuple[float, float]] = field(default_factory=list)  # a node's own, or those written in a way
    members: list["Element"] = field(default_factory=list)  # a relation's ways, each with its id and perhaps places


class Extract:
    """The elements of one file. Of the nodes with no tags, only the places are kept."""

    def __init__(self, source: str) -> None:
        self.tagged_nodes: dict[int, Element] = {}
        self.ways: dict[int, Element] = {}
        self.relations: dict[int, Element] = {}
        self._node_ids, self._node_places = array("q"), array("d")
        self._depth, self._open = 0, Element(0)
        self._line = self._open  # what an <nd> belongs to
        self._remark: list[str] = []
        self._parse(source)
        ids = np.array(self._node_ids, np.int64)
        order = np.argsort(ids, kind="stable")
        self._sorted_ids, self._sorted_places = ids[order], np.reshape(self._node_places, (-1, 2))[order]

    def line_of(self, way: Element) -> np.ndarray | None:
        """The (N, 2) longitudes and latitudes along a way, or None if the file lacks any of them."""
        if way.places and len(way.places) >= len(way.nodes):
            return np.array(way.places)
        at = np.searchsorted(self._sorted_ids, way.nodes)
        if not way.nodes or at.max() == len(self._sorted_ids) or (self._sorted_ids[at] != way.nodes).any():
            return None
        return self._sorted_places[at]

    def _parse(self, source: str) -> None:
        parser = self._parser = expat.ParserCreate("utf-8")  # the text is decoded by now, whatever it declares
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.StartDoctypeDeclHandler = self._doctype
        try:
            parser.Parse(source.lstrip().encode(errors="replace"), True)
        except expat.ExpatError as error:
            self._refuse(f"is cut off or is not valid XML: {expat.ErrorString(error.code)}")
        if "error" in (remark := " ".join("".join(self._remark).split())):
            raise InputError(f"is incomplete, since the server stopped: {remark[:200]}")

    def _refuse(self, cause: str) -> NoReturn:
        raise InputError(f"line {self._parser.CurrentLineNumber}: {cause}")

    def _doctype(self, _name: str, system: str | None, public: str | None, has_definitions: bool) -> None:
        if system or public or has_definitions:
            self._refuse("entities are not expanded and no DTD is fetched: remove the DOCTYPE")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth == 1 and tag != "osm":
            self._refuse(f"is not an OpenStreetMap extract: it starts with <{tag[:30]}>, not <osm>")
        if self._depth == 2:
            self._begin_element(tag, attributes)
        elif tag == "nd":
            if "ref" in attributes:
                self._line.nodes.append(self._id(attributes, "ref"))
            if "lat" in attributes:
                self._line.places.append(self._place(attributes))
            elif "ref" not in attributes:  # Overpass leaves a node beyond the bounds empty
                self._line.nodes += [0] * (len(self._line.places) + 1)
        elif tag == "tag":
            self._open.tags[attributes.get("k", "")] = attributes.get("v", "")
        elif tag == "member":
            self._line = Element(self._id(attributes, "ref"))
            if attributes.get("type") == "way":
                self._open.members.append(self._line)

    def _begin_element(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "remark":
            self._parser.CharacterDataHandler = self._remark.append
        self._is_kept = (
            tag in _ELEMENTS and attributes.get("action") != "delete" and attributes.get("visible") != "false"
        )
        self._open = self._line = Element(self._id(attributes, "id") if self._is_kept else 0)
        if tag == "node" and self._is_kept and "lat" in attributes:
            self._open.places.append(self._place(attributes))
            self._node_ids.append(self._open.id)
            self._node_places.extend(self._open.places[0])

    def _end(self, tag: str) -> None:
        self._depth -= 1
        if self._depth != 1:
            return
        self._parser.CharacterDataHandler = None
        element = self._open
        if self._is_kept and (element.tags or tag != "node"):
            kept = {"node": self.tagged_nodes, "way": self.ways, "relation": self.relations}[tag]
            if element.tags or element.id not in kept:  # Overpass may list it again, bare
                kept[element.id] = element

    def _id(self, attributes: dict[str, str], name: str) -> int:
        try:
            if abs(number := int(attributes[name])) < 2**63:
                return number
        except (KeyError, ValueError):
            pass
        self._refuse(f"{name} must be a whole number, not {attributes.get(name)!r:.40}")

    def _place(self, attributes: dict[str, str]) -> tuple[float, float]:
        try:
            longitude, latitude = float(attributes["lon"]), float(attributes["lat"])
            if abs(longitude) <= 180 and abs(latitude) <= 90:
                return longitude, latitude
        except (KeyError, ValueError):
            pass
        self._refuse(f"lon={attributes.get('lon')!r:.30} and lat={attributes['lat']!r:.30} are no place on the Earth")
