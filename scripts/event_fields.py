#!/usr/bin/env python3
"""Prints docs/event-fields.md from the Avro schemas: scripts/event_fields.py > docs/event-fields.md"""

import json
from collections.abc import Iterator
from pathlib import Path
from textwrap import fill
from typing import Any

SCHEMAS = Path(__file__).resolve().parents[1] / "schemas"
EVENTS = ("alert", "fouling_status", "exergy_loss", "network_status")
HEAD = """\
# Event fields

`scripts/event_fields.py` generates this page from [`schemas/`](../schemas). [Events](events.md) has the topics.

JSON and Avro have the same fields. A `time` is RFC 3339 text in JSON, and `timestamp-millis` in Avro. A type with `?`
may be null. `a.b` is a field of the block `a`, and `a[].b` of each item of the list `a`."""


def type_name(schema: Any) -> str:
    match schema:
        case str():
            return schema
        case ["null", inner]:
            return f"{type_name(inner)}?"
        case {"logicalType": "timestamp-millis"}:
            return "time"
        case {"type": "array", "items": items}:
            return f"[{type_name(items)}]"
        case {"type": "record"}:
            return "block"
    raise ValueError(f"no name for the type {schema}")


def rows(schema: Any, path: str = "", doc: str = "") -> Iterator[str]:
    """The row of the field at `path`, and those of all that it holds."""
    inner, prefix = schema, path
    while isinstance(inner, list) or (isinstance(inner, dict) and "items" in inner):
        inner, prefix = (inner[-1], prefix) if isinstance(inner, list) else (inner["items"], f"{prefix}[]")
    record = inner if isinstance(inner, dict) else {}
    if path:
        meaning = f"{doc} {record.get('doc', '')}".strip().replace("|", "\\|")
        yield f"| `{path}` | `{type_name(schema)}` | {meaning} |"
    for field in record.get("fields", ()):
        yield from rows(field["type"], f"{prefix}.{field['name']}".lstrip("."), field["doc"])


def section(event: str) -> str:
    schema = json.loads((SCHEMAS / f"{event}.avsc").read_text(encoding="utf-8"))
    table = "\n".join(["| Field | Type | Meaning |", "|---|---|---|", *rows(schema)])
    return f"## `{event}`\n\n{fill(schema['doc'], 120)}\n\n{table}"


if __name__ == "__main__":
    print(HEAD, *map(section, EVENTS), sep="\n\n")
