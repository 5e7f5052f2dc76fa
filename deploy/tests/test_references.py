"""The reference pages against the source. test_monitoring.py compares the metrics with a real scrape."""

import re
import subprocess
import sys

COMMON_LABELS = {"foulwatch_exchanger_": {"exchanger_id", "network"}, "foulwatch_network_": {"network"}}


def documented_metrics(repository):
    """Each metric's name and labels, from the tables of docs/metrics.md."""
    page = (repository / "docs/metrics.md").read_text(encoding="utf-8")
    metrics = {}
    for prefix, rows in re.findall(r"^\| `(foulwatch_\w*)….*\n.*\n((?:\|.*\n)+)", page, re.MULTILINE):
        for row in rows.splitlines():
            names, labels = (re.findall(r"`(\w+)`", cell) for cell in row.split("|")[1:3])
            metrics |= {prefix + name: COMMON_LABELS.get(prefix, set()) | set(labels) for name in names}
    return metrics


def metrics_in_source(repository):
    monitor, families, gauges = (
        (repository / "src" / path).read_text()
        for path in ("monitor.rs", "http/metrics/mod.rs", "http/metrics/gauges.rs")
    )
    per_exchanger, per_network = gauges.split("pub const NETWORK_GAUGES")
    row = r'\(\s*"([a-z0-9_]+)",\s*"[A-Z]'
    places = [
        ("", r'"foulwatch_(\w+)"', monitor),
        ("", r'\.gauges?\(\s*"(\w+)"', families),
        ("exchanger_", r'\.of_exchanger\(\s*"(\w+)"', families),
        ("fleet_", row, families.split("let sums")[1].split("];")[0]),
        ("exchanger_", row, per_exchanger),
        ("network_", row, per_network),
    ]
    return {f"foulwatch_{prefix}{name}" for prefix, pattern, text in places for name in re.findall(pattern, text)}


def test_the_metrics_page_names_exactly_those_of_the_source(repository):
    assert set(documented_metrics(repository)) == metrics_in_source(repository)


def test_rules_and_dashboards_use_only_metrics_that_exist(repository):
    files = repository / "deploy/helm/foulwatch/files"
    for path in [files / "rules.yaml", *files.glob("dashboards/*.json")]:
        used = {re.sub("_(bucket|count)$", "", name) for name in re.findall(r"foulwatch_\w+", path.read_text())}
        assert used <= metrics_in_source(repository), path.name


def test_the_event_fields_are_current(repository):
    page = subprocess.check_output([sys.executable, "-X", "utf8", repository / "scripts/event_fields.py"])
    assert (repository / "docs/event-fields.md").read_bytes() == page, "scripts/event_fields.py > docs/event-fields.md"


def test_every_event_schema_has_its_section(repository):
    sections = re.findall(r"^## `(\w+)`", (repository / "docs/event-fields.md").read_text(), re.MULTILINE)
    assert set(sections) == {path.stem for path in repository.glob("schemas/*.avsc")} - {"reading"}
