"""Writes the facts database `shop` from the Python source in `shop/src`.

Usage: python3 extract.py
"""

import ast
import re
import shutil
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

HERE = Path(__file__).resolve().parent
DATABASE = HERE / "shop"
SCHEMA = HERE / "queries" / "shop.dbscheme"
SOURCE_PREFIX = "/shop"
LABEL_WIDTH = 40

Node = ast.stmt | ast.expr | ast.arg
Row = tuple[str, list[str]]

# The first match wins. A kind's number is its index, as in the schema's `case`.
KINDS: list[tuple[str, type]] = [
    ("function", ast.FunctionDef),
    ("parameter", ast.arg),
    ("assignment", ast.Assign),
    ("return", ast.Return),
    ("other_statement", ast.stmt),
    ("call", ast.Call),
    ("name", ast.Name),
    ("attribute", ast.Attribute),
    ("subscript", ast.Subscript),
    ("string_literal", ast.Constant),
    ("formatted_string", ast.JoinedStr),
    ("binary_operation", ast.BinOp),
    ("other_expr", ast.expr),
]


def quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def kind_of(node: Node) -> int:
    if isinstance(node, ast.Constant) and not isinstance(node.value, str):
        return len(KINDS) - 1
    return next(index for index, (_, kind) in enumerate(KINDS) if isinstance(node, kind))


def text_of(node: Node) -> str | None:
    match node:
        case ast.FunctionDef(name=text) | ast.arg(arg=text) | ast.Name(id=text):
            return text
        case ast.Attribute(attr=text) | ast.Constant(value=str(text)):
            return text
    return None


def children_of(node: Node) -> Iterator[tuple[str, int, Node]]:
    """Each child with its role and position, looking through nodes that have no place."""
    for role, value in ast.iter_fields(node):
        if isinstance(value, ast.arguments):
            value = value.args
        elif isinstance(node, ast.JoinedStr):
            # Python versions disagree on where an f-string's literal parts are.
            value = [part.value for part in value if isinstance(part, ast.FormattedValue)]
        for position, child in enumerate(value if isinstance(value, list) else [value]):
            if isinstance(child, ast.keyword):
                child = child.value
            if isinstance(child, Node):
                yield role, position, child


class Trap:
    """The facts of one source file."""

    def __init__(self, path: str, source: str) -> None:
        self.source = source
        self.labels: list[str] = []
        self.rows: list[Row] = []
        self.file = self.new_entity()
        self.rows.append(("files", [self.file, quoted(path)]))
        for statement in ast.parse(source).body:
            self.add(statement)

    def new_entity(self) -> str:
        self.labels.append(f"#{len(self.labels) + 1}")
        return self.labels[-1]

    def add(self, node: Node) -> str:
        entity, location = self.new_entity(), self.new_entity()
        place = [node.lineno, node.col_offset + 1, node.end_lineno, node.end_col_offset]
        self.rows.append(("locations", [location, self.file, *map(str, place)]))
        label = quoted(self.label_of(node))
        self.rows.append(("ast_nodes", [entity, str(kind_of(node)), label, location]))
        if (text := text_of(node)) is not None:
            self.rows.append(("ast_texts", [entity, quoted(text)]))
        for role, position, child in children_of(node):
            row = [entity, quoted(role), str(position), self.add(child)]
            self.rows.append(("ast_children", row))
        return entity

    def label_of(self, node: Node) -> str:
        line = (ast.get_source_segment(self.source, node) or "").partition("\n")[0]
        return line if len(line) <= LABEL_WIDTH else line[: LABEL_WIDTH - 3] + "..."

    def text(self) -> str:
        lines = [" ".join(f"{label}=*" for label in self.labels)]
        lines += [f"{table}({', '.join(values)})" for table, values in self.rows]
        return "\n".join(lines) + "\n"


def statistics(traps: list[Trap]) -> str:
    """The sizes from which CodeQL's optimiser chooses join orders."""
    tables: dict[str, list[list[str]]] = {"sourceLocationPrefix": [[SOURCE_PREFIX]]}
    for index, trap in enumerate(traps):
        for table, values in trap.rows:
            row = [f"{index}{value}" if value[0] == "#" else value for value in values]
            tables.setdefault(table, []).append(row)
    kinds = Counter(int(row[1]) for row in tables["ast_nodes"])
    sizes = {"file": len(tables["files"]), "location": len(tables["locations"])}
    sizes |= {name: kinds[index] for index, (name, _) in enumerate(KINDS)}

    lines = ["<dbstats>", "  <typesizes>"]
    lines += [f"    <e><k>@{name}</k><v>{size}</v></e>" for name, size in sizes.items()]
    lines += ["  </typesizes>", "  <stats>"]
    for table, columns in re.findall(r"^(\w+)\(([^)]*)\)", SCHEMA.read_text(), re.MULTILINE):
        rows = tables[table]
        lines += ["    <relation>", f"      <name>{table}</name>"]
        lines += [f"      <cardinality>{len(rows)}</cardinality>", "      <columnsizes>"]
        for index, column in enumerate(re.findall(r"(\w+):", columns)):
            distinct = len({row[index] for row in rows})
            lines.append(f"        <e><k>{column}</k><v>{distinct}</v></e>")
        lines += ["      </columnsizes>", "      <dependencies/>", "    </relation>"]
    return "\n".join([*lines, "  </stats>", "</dbstats>", ""])


def write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8", newline="\n")


def main() -> None:
    archive, facts = DATABASE / "src", DATABASE / "trap"
    traps = {
        source: Trap("/" + source.relative_to(archive).as_posix(), source.read_text("utf-8"))
        for source in sorted(archive.rglob("*.py"))
    }
    shutil.rmtree(facts, ignore_errors=True)
    for source, trap in traps.items():
        write(facts / f"{source.relative_to(archive / SOURCE_PREFIX[1:])}.trap", trap.text())
    write(facts / "prefix.trap", f"sourceLocationPrefix({quoted(SOURCE_PREFIX)})\n")
    write(DATABASE / SCHEMA.name, SCHEMA.read_text())
    write(SCHEMA.with_suffix(".dbscheme.stats"), statistics(list(traps.values())))


if __name__ == "__main__":
    main()
