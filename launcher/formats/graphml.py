"""GraphML, from the Topology Zoo, networkx or yEd."""

from launcher.formats.attributes import Edge, Node, in_node_order, network_of
from launcher.formats.raw import RawNetwork
from launcher.formats.xml import Element
from launcher.model.errors import InputError


def read(root: Element, file: str, notices: list[str]) -> RawNetwork:
    graphs = list(root.all("graph"))
    if len(graphs) != 1:
        raise InputError(f"it holds {len(graphs)} graphs, not one", file, root.line)
    keys = {key.attributes.get("id", ""): key for key in root.all("key")}
    names = {id: key.attributes.get("attr.name", id) for id, key in keys.items()}

    def values(element: Element) -> dict[str, str]:
        found = dict(defaults[element.tag])
        for drawn in element.descendants("NodeLabel"):
            found["label"] = drawn.text.strip()
        for data in element.all("data"):
            key = data.attributes.get("key", "")
            found[names.get(key, key)] = data.text.strip()
        return found

    def required(element: Element, name: str) -> str:
        if name not in element.attributes:
            raise InputError(f"this {element.tag} has no {name}", file, element.line)
        return element.attributes[name].strip()

    defaults = {
        tag: {
            names[id]: default
            for id, key in keys.items()
            if (default := key.text_of("default"))
            and key.attributes.get("for", "all") in (tag, "all")
        }
        for tag in ("node", "edge")
    }
    for hyperedge in graphs[0].descendants("hyperedge"):
        raise InputError("hyperedges are not supported", file, hyperedge.line)
    by_default = str(graphs[0].attributes.get("edgedefault") == "directed")
    nodes = [
        Node(required(node, "id"), values(node), node.line)
        for node in graphs[0].descendants("node")
    ]
    edges = [
        Edge(
            required(edge, "source"),
            required(edge, "target"),
            edge.attributes.get("directed", by_default).lower() in ("true", "1"),
            values(edge),
            edge.line,
        )
        for edge in graphs[0].descendants("edge")
    ]
    return in_node_order(network_of(nodes, edges, file, notices))
