"""Checks a running foulwatch against its own OpenAPI description: check_api.py HOST:PORT PATH..."""

import json
import re
import sys
import urllib.error
import urllib.request
from typing import Any

from jsonschema import Draft202012Validator
from openapi_spec_validator import validate


def fetch(path: str) -> tuple[str, Any]:
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        return "200", json.load(opener.open(f"http://{sys.argv[1]}/api/v1{path}"))
    except urllib.error.HTTPError as refusal:
        return "default", json.load(refusal)


def resolved(description: Any, node: Any) -> Any:
    """Without references, and closed against fields that the description lacks."""
    if isinstance(node, list):
        return [resolved(description, item) for item in node]
    if not isinstance(node, dict):
        return node
    if "$ref" in node:
        _, _, section, name = node["$ref"].split("/")
        return resolved(description, description["components"][section][name])
    node = {key: resolved(description, value) for key, value in node.items()}
    if parts := node.get("allOf"):
        properties = {name: schema for part in parts for name, schema in part["properties"].items()}
        node = {"type": "object", "properties": properties, "required": [n for part in parts for n in part["required"]]}
    return node | {"additionalProperties": False} if node.get("type") == "object" else node


def main() -> None:
    _, description = fetch("/openapi.json")
    validate(description)
    for path in sys.argv[2:]:
        status, answer = fetch(path)
        (operation,) = (
            item["get"]
            for template, item in description["paths"].items()
            if re.fullmatch(re.sub(r"{\w+}", "[^/]+", template), path.split("?")[0])
        )
        schema = resolved(description, operation["responses"][status])["content"]["application/json"]["schema"]
        Draft202012Validator(schema).validate(answer)


main()
