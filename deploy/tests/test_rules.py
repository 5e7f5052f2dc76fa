"""The alert rules under promtool."""

import re
import subprocess
from pathlib import Path

import pytest
import yaml

UNIT_TESTS = sorted((Path(__file__).parent / "rules").glob("*.yaml"))
RULES = Path(__file__).parents[1] / "helm/foulwatch/files/rules.yaml"
ALERTS = {
    rule["alert"]: rule
    for group in yaml.safe_load(RULES.read_text())["groups"]
    for rule in group["rules"]
    if "alert" in rule
}


def promtool(*arguments):
    result = subprocess.run(["promtool", *arguments], capture_output=True, text=True, timeout=120, check=False)
    assert result.returncode == 0, result.stdout + result.stderr


def test_the_rules_are_valid():
    promtool("check", "rules", "--lint-fatal", RULES)


@pytest.mark.parametrize("path", UNIT_TESTS, ids=lambda path: path.stem)
def test_the_unit_tests_pass(path):
    promtool("test", "rules", path)


def test_every_alert_is_seen_to_fire_and_not_to_fire():
    cases = [case for path in UNIT_TESTS for case in yaml.safe_load(path.read_text())["tests"]]
    checks = [check for case in cases for check in case.get("alert_rule_test", [])]
    assert {check["alertname"] for check in checks if check["exp_alerts"]} == set(ALERTS)
    assert {check["alertname"] for check in checks if not check["exp_alerts"]} == set(ALERTS)


def test_every_alert_has_a_runbook_entry_with_its_severity(repository):
    entries = re.findall(r"^## (\w+)\n\n(\w+)", (repository / "docs/runbook.md").read_text(), re.MULTILINE)
    assert dict(entries) == {name: rule["labels"]["severity"].title() for name, rule in ALERTS.items()}
