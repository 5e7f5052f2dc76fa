"""Renders the chart."""

import json
import subprocess
from pathlib import Path

import pytest
import yaml

TESTS = Path(__file__).resolve().parent
CHART = TESTS.parent / "helm/foulwatch"
TOOLS = TESTS.parents[1] / "target/test-tools"


def helm(*arguments, profile: str = "default", values: dict | None = None) -> subprocess.CompletedProcess:
    """`profile` names a file in values/, and `values` win over it."""
    if not (TOOLS / "bin/helm").exists():
        pytest.skip("scripts/test-tools has found no helm")
    files = [] if profile == "default" else ["--values", TESTS / f"values/{profile}.yaml"]
    command = [TOOLS / "bin/helm", *arguments, CHART, "--namespace", "heat", *files, "--values", "-"]
    return subprocess.run(command, input=json.dumps(values or {}), capture_output=True, text=True, check=False)


def render(profile: str = "default", release: str = "foulwatch", **values) -> list[dict]:
    result = helm("template", release, profile=profile, values=values)
    assert result.returncode == 0, result.stderr
    return [resource for resource in yaml.load_all(result.stdout, yaml.CSafeLoader) if resource]


def every(resources: list[dict], kind: str) -> list[dict]:
    return [resource for resource in resources if resource["kind"] == kind]


def one(resources: list[dict], kind: str, name: str | None = None) -> dict:
    (found,) = (resource for resource in every(resources, kind) if name in (None, resource["metadata"]["name"]))
    return found


def pod_of(resources: list[dict]) -> dict:
    return one(resources, "StatefulSet")["spec"]["template"]
