"""The binary, started as the chart's pod would start it."""

import base64
import os
import shutil
import subprocess
import tempfile
import tomllib
import uuid
from pathlib import Path

import pytest
from chart import one, pod_of, render
from replica import free_port, get, series, wait_for


def secret(key: str) -> str:
    return f"the-secret-under-{key}"


class Pod:
    """A directory stands in for the container's root, and nothing in it is writable."""

    def __init__(self, resources: list[dict], root: Path, binary: Path):
        self.root, self.port, self.spec = root, free_port(), pod_of(resources)["spec"]
        (self.container,) = self.spec["containers"]
        shutil.copy(binary, root / "foulwatch")
        self.mount(resources)
        self.environment = {"TMPDIR": str(root), "HOME": str(root)}
        fields = {"metadata.name": "foulwatch-0"}
        for variable in self.container["env"]:
            value = variable.get("value") or fields[variable["valueFrom"]["fieldRef"]["fieldPath"]]
            self.environment[variable["name"]] = value
        (port,) = self.container["ports"]
        assert self.environment["FOULWATCH_HTTP__LISTEN"] == f"0.0.0.0:{port['containerPort']}"
        self.environment["FOULWATCH_HTTP__LISTEN"] = f"127.0.0.1:{self.port}"

    def moved(self, text: str) -> str:
        return text.replace("/etc/foulwatch/", f"{self.root}/etc/foulwatch/")

    def mount(self, resources: list[dict]) -> None:
        volumes = {volume["name"]: volume for volume in self.spec["volumes"]}
        for mount in self.container["volumeMounts"]:
            volume, files = volumes[mount["name"]], {}
            if "configMap" in volume:
                found = one(resources, "ConfigMap", volume["configMap"]["name"])
                files |= {name: self.moved(text).encode() for name, text in found.get("data", {}).items()}
                files |= {name: base64.b64decode(text) for name, text in found.get("binaryData", {}).items()}
            for source in volume.get("projected", {}).get("sources", []):
                files |= {item["path"]: secret(item["key"]).encode() for item in source["secret"]["items"]}
            directory = self.root / mount["mountPath"].lstrip("/")
            self.set_mode(0o755)
            directory.mkdir(parents=True, exist_ok=True)
            for name, content in files.items():
                (directory / name).write_bytes(content)
        self.set_mode(0o555)

    def set_mode(self, mode: int) -> None:
        for path in [self.root, *self.root.rglob("*")]:
            path.chmod(mode)

    def start(self, spawn, command: str | None = None, **options) -> subprocess.Popen:
        """Only root can become the pod's user. Anybody else is no root already."""
        context, (usual, *flags) = self.spec["securityContext"], self.container["args"]
        if os.geteuid() == 0:
            options |= {"user": context["runAsUser"], "group": context["runAsGroup"], "extra_groups": []}
        arguments = [self.root / "foulwatch", command or usual, *map(self.moved, flags)]
        return spawn(arguments, env=self.environment, cwd=self.root, **options)

    def probe(self, name: str) -> int:
        return get(self.port, self.container[f"{name}Probe"]["httpGet"]["path"])[0]


@pytest.fixture
def root():
    # Another user cannot enter pytest's own directories.
    with tempfile.TemporaryDirectory() as directory:
        yield Path(directory)


def test_a_pod_gets_ready_and_processes_readings(binary, brokers, spawn, root):
    application, token = f"pod-{uuid.uuid4().hex[:8]}", secret("read-token")
    values = {
        "config": {"kafka": {"brokers": [brokers], "application_id": application}, "time": {"zone": "Europe/Rome"}},
        "credentials": {"readToken": {"name": "tokens"}, "writeToken": {"name": "tokens"}},
    }
    pod = Pod(render(**values, registry={"content": "id,name\nS001,School\n"}), root, binary)
    process = pod.start(spawn)
    wait_for("readiness", lambda: process.poll() is not None or pod.probe("readiness") == 200)
    assert [pod.probe(name) for name in ["startup", "liveness", "readiness"]] == [200] * 3
    assert get(pod.port, "/metrics")[0] == 401

    simulate = [binary, "simulate", "--brokers", brokers, "--substations", "2", "--days", "5", "--start", "2025-01-01"]
    subprocess.run(simulate, env={"FOULWATCH_KAFKA__APPLICATION_ID": application}, check=True)
    wait_for("closed days", lambda: len(series(pod.port, "foulwatch_exchanger_status", token)) == 2)
    wait_for("the registry's name", lambda: "School" in get(pod.port, "/api/v1/exchangers/S001", token)[1])

    pod.mount(render(**values, registry={"content": "id,name\nS001,Library\n"}))
    wait_for("the new registry", lambda: "Library" in get(pod.port, "/api/v1/exchangers/S001", token)[1])

    assert pod.start(spawn, "check").wait(60) == 0
    process.terminate()
    assert process.wait(pod.spec["terminationGracePeriodSeconds"]) == 0


def test_a_pod_without_a_broker_lives_but_is_not_ready(binary, spawn, root):
    pod = Pod(render(config={"kafka": {"brokers": [f"127.0.0.1:{free_port()}"]}}), root, binary)
    process = pod.start(spawn)
    wait_for("the start", lambda: process.poll() is not None or pod.probe("startup") == 200)
    assert (pod.probe("liveness"), pod.probe("readiness")) == (200, 503)
    process.terminate()
    assert process.wait(10) == 0


def test_the_binary_takes_the_settings_of_every_option(binary, root):
    pod = Pod(render("full", config={"kafka": {"brokers": [f"127.0.0.1:{free_port()}"]}}), root, binary)
    # This reads the whole configuration, and connects to nothing.
    command = [binary, "simulate", "--substations", "1", "--days", "1", "--output", "-"]
    path = root / "etc/foulwatch/config/foulwatch.toml"
    subprocess.run([*command, "--config", path], env=pod.environment, stdout=subprocess.DEVNULL, check=True)
    config = tomllib.loads(path.read_text())
    assert Path(config["kafka"]["property_files"]["sasl.password"]).read_text() == secret("password")
    assert Path(config["kafka"]["properties"]["ssl.ca.location"]).read_text() == secret("ca.crt")
    assert config["kafka"]["create_topics"] is False
