"""The Dockerfile and the Compose file, as far as they can be checked without a container engine."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
import uuid
from pathlib import Path

import pytest
import yaml
from chart import TOOLS
from replica import free_port, series, wait_for


def test_hadolint(repository):
    subprocess.run([Path(sys.executable).with_name("hadolint"), repository / "deploy/Dockerfile"], check=True)


def test_the_context_has_what_the_build_includes(repository):
    kept = [repository / line[1:] for line in (repository / ".dockerignore").read_text().split("\n") if line[:1] == "!"]
    assert all(path.exists() for path in kept)
    for source in (repository / "src").rglob("*.rs"):
        built = source.read_text().split("#[cfg(test)]\nmod tests {")[0]
        for name in re.findall(r'include_(?:str|bytes)!\("(.*?)"\)', built if "tests" not in str(source) else ""):
            assert any((source.parent / name).resolve().is_relative_to(path) for path in kept), (source, name)


@pytest.fixture(scope="module")
def services(repository):
    for client in [TOOLS / "bin/docker-compose"], ["docker", "compose"]:
        if shutil.which(client[0]) and not subprocess.run([*client, "version"], check=False).returncode:
            command = [*client, "--file", repository / "deploy/compose/compose.yaml", "config", "--format", "json"]
            return json.loads(subprocess.check_output(command))["services"]
    pytest.skip("there is no Compose client")


def mounts(service: dict) -> dict[str, Path]:
    return {volume["target"]: Path(volume["source"]) for volume in service["volumes"] if volume["type"] == "bind"}


def test_ports_are_on_loopback_and_mounted_files_exist(services):
    for service in services.values():
        assert all(port["host_ip"] == "127.0.0.1" for port in service.get("ports", []))
        assert [source for source in mounts(service).values() if not source.exists()] == []


def test_prometheus_takes_its_files(services, tmp_path):
    for target, source in mounts(services["prometheus"]).items():
        shutil.copy(source, tmp_path / Path(target).relative_to("/etc/prometheus"))
    output = subprocess.check_output(["promtool", "check", "config", tmp_path / "prometheus.yml"], text=True)
    assert "1 rule files found" in output


def test_grafana_is_pointed_at_the_dashboards(services):
    mounted = mounts(services["grafana"])
    (provider,) = yaml.safe_load(mounted["/etc/grafana/provisioning/dashboards/foulwatch.yaml"].read_text())[
        "providers"
    ]
    home = Path(services["grafana"]["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"])
    assert (mounted[provider["options"]["path"]] / home.relative_to(provider["options"]["path"])).is_file()


def test_the_simulator_brings_fouling_up_to_today(services, binary, brokers, spawn, tmp_path):
    port = free_port()
    (tmp_path / "foulwatch").symlink_to(binary)
    environment = services["foulwatch"]["environment"] | {
        "PATH": f"{tmp_path}:{os.environ['PATH']}",
        "SUBSTATIONS": "3",
        "FOULWATCH_KAFKA__BROKERS": brokers,
        "FOULWATCH_KAFKA__APPLICATION_ID": f"compose-{uuid.uuid4().hex[:8]}",
        "FOULWATCH_HTTP__LISTEN": f"127.0.0.1:{port}",
    }
    (script,) = mounts(services["simulator"]).values()
    simulator = spawn(["bash", script], env=environment, cwd=tmp_path, start_new_session=True)
    try:
        health = [word.replace("/data", str(tmp_path)) for word in services["simulator"]["healthcheck"]["test"][1:]]
        wait_for("the simulator's health", lambda: subprocess.run(health, check=False).returncode == 0)
        command = [word.replace("/data", str(tmp_path)) for word in services["foulwatch"]["command"]]
        spawn([binary, *command], env=environment)
        recent = time.time() - 3 * 86_400
        wait_for("today", lambda: max(series(port, "foulwatch_exchanger_day_timestamp_seconds"), default=0) > recent)
        wait_for("fouling", lambda: 2 in series(port, "foulwatch_exchanger_fouling_level"))
        wait_for("the load's end", lambda: not (tmp_path / "cleanings.csv").exists())
        assert simulator.poll() is None
    finally:
        os.killpg(simulator.pid, signal.SIGTERM)
