"""The chart's resources, against schemas, the binary and the manual."""

import json
import re
import shlex
import subprocess
import tomllib
import uuid

import kubernetes_validate
import pytest
import yaml
from chart import CHART, TESTS, TOOLS, every, helm, one, pod_of, render
from cloudcoil.models.prometheus_operator import v1 as monitoring
from confluent_kafka.admin import AdminClient, ConfigResource, ConfigSource
from replica import free_port, get, wait_for

PROFILES = ["default", "minimal", "full"]
STRIMZI = {"cluster": "heat", "topics": {"enabled": True}, "user": {"enabled": True}}


@pytest.fixture(scope="module")
def full():
    return render("full")


@pytest.mark.parametrize("profile", PROFILES)
def test_lint(profile):
    result = helm("lint", "--strict", profile=profile)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize("version", ["1.27", "1.33"])
@pytest.mark.parametrize("profile", PROFILES)
def test_resources_fit_the_strict_schemas(profile, version):
    for resource in render(profile):
        if not resource["apiVersion"].startswith(("monitoring.coreos.com/", "kafka.strimzi.io/")):
            kubernetes_validate.validate(resource, version, strict=True)


@pytest.mark.parametrize("kind", ["ServiceMonitor", "PrometheusRule"])
def test_resources_fit_the_prometheus_operator(full, kind):
    resource = one(full, kind)
    # The model drops keys that it does not know.
    read = getattr(monitoring, kind).model_validate(resource)
    assert read.model_dump(mode="json", by_alias=True, exclude_unset=True) == resource


def test_resources_fit_strimzi(full):
    resources = [*every(full, "KafkaTopic"), one(full, "KafkaUser")]
    typos = [('"patternType"', '"pattern"'), ('"prefix"', '"prefixed"'), ('"Read"', '"read"')]
    wrong = [json.loads(json.dumps(resources[-1]).replace(*typo)) for typo in typos]
    command = ["java", "-XX:TieredStopAtLevel=1", "-cp", TOOLS / "strimzi/*", TESTS / "strimzi/Check.java"]
    answers = subprocess.check_output(command, input=json.dumps(resources + wrong), text=True).splitlines()
    assert answers[: len(resources)] == ["ok"] * len(resources)
    assert [answer == "ok" for answer in answers[len(resources) :]] == [False] * len(wrong)


@pytest.mark.parametrize("profile", PROFILES)
def test_the_pod_is_restricted(profile):
    pod = pod_of(render(profile))["spec"]
    assert pod["securityContext"]["runAsNonRoot"]
    assert pod["securityContext"]["seccompProfile"] == {"type": "RuntimeDefault"}
    assert None not in pod["securityContext"].values()
    assert [container["securityContext"] for container in pod["containers"]] == [
        {"allowPrivilegeEscalation": False, "readOnlyRootFilesystem": True, "capabilities": {"drop": ["ALL"]}}
    ]


@pytest.mark.parametrize(
    ("values", "named"),
    [
        ({"replica": 3}, "replica"),
        ({"replicas": -1}, "replicas"),
        ({"image": {"digest": "latest"}}, "digest"),
        ({"config": {"kafak": {}}}, "kafak"),
        ({"config": {"kafka": {"brokers": []}}}, "brokers"),
        ({"config": {"kafka": {"replica": "same"}}}, "replica"),
        ({"config": {"kafka": {"properties": {"sasl.password": "x"}}}}, "sasl.password"),
        ({"config": {"kafka": {"properties": {"sasl": {"password": "x"}}}}}, "sasl"),
        ({"config": {"http": {"read_token": "x"}}}, "read_token"),
        ({"config": {"http": {"listen": "127.0.0.1:1"}}}, "listen"),
        ({"credentials": {"password": {"name": "x"}}}, "password"),
        ({"podSecurityContext": {"runAsUser": 0}}, "runAsUser"),
        ({"registry": {"content": "id", "existingConfigMap": "x"}}, "only one of"),
        ({"registry": {"content": "id"}, "config": {"registry": {"topic": "x"}}}, "only one of"),
        ({"ingress": {"enabled": True, "withoutToken": True}}, "ingress.host"),
        ({"ingress": {"enabled": True, "host": "example.org"}}, "readToken"),
        ({"strimzi": {"topics": {"enabled": True}}}, "strimzi.cluster"),
    ],
)
def test_bad_values_are_refused(values, named):
    result = helm("template", values=values)
    assert result.returncode != 0
    assert named in result.stderr


def test_the_chart_keeps_up_with_the_binary(repository):
    version = tomllib.loads((repository / "Cargo.toml").read_text())["package"]["version"]
    assert yaml.safe_load((CHART / "Chart.yaml").read_text())["appVersion"] == version
    sections = set(tomllib.loads((repository / "config/foulwatch.toml").read_text())) | {"graphs", "sources"}
    assert set(json.loads((CHART / "values.schema.json").read_text())["properties"]["config"]["properties"]) == sections


def test_settings_roll_the_pods_and_the_registry_does_not():
    first = pod_of(render(registry={"content": "id\nS001"}))
    assert pod_of(render(registry={"content": "id\nS002"})) == first
    changed = pod_of(render(registry={"content": "id\nS001"}, config={"time": {"zone": "Europe/Rome"}}))
    assert changed["metadata"]["annotations"]["checksum/config"] != first["metadata"]["annotations"]["checksum/config"]


@pytest.mark.parametrize("release", ["123", "a" * 53])
def test_any_release_gives_valid_names(release):
    resources = render("full", release)
    for service in every(resources, "Service"):
        assert re.fullmatch("[a-z][-a-z0-9]{0,62}", service["metadata"]["name"])
        assert service["spec"]["selector"]["app.kubernetes.io/instance"] == release
    assert len({(resource["kind"], resource["metadata"]["name"]) for resource in resources}) == len(resources)


def test_each_pod_is_scraped_once_with_the_token(full):
    monitor = one(full, "ServiceMonitor")["spec"]
    wanted = monitor["selector"]["matchLabels"].items()
    (service,) = (each["spec"] for each in every(full, "Service") if wanted <= each["metadata"]["labels"].items())
    assert service["publishNotReadyAddresses"]
    assert service["selector"].items() <= pod_of(full)["metadata"]["labels"].items()
    assert monitor["endpoints"][0]["authorization"] == {"credentials": {"name": "tokens", "key": "read-token"}}


def test_rules_and_dashboards_are_the_files(full):
    assert one(full, "PrometheusRule")["spec"] == yaml.safe_load((CHART / "files/rules.yaml").read_text())
    for name in ["fleet", "exchanger", "processor"]:
        found = one(full, "ConfigMap", f"foulwatch-dashboard-{name}")
        assert found["data"] == {f"foulwatch-{name}.json": (CHART / f"files/dashboards/{name}.json").read_text()}
        assert found["metadata"]["labels"]["grafana_dashboard"] == "1"


def test_no_peers_let_nobody_in():
    assert "ingress" not in one(render(networkPolicy={"enabled": True, "from": []}), "NetworkPolicy")["spec"]


def test_topics_are_those_that_the_binary_creates(binary, brokers, spawn):
    application, port = f"chart-{uuid.uuid4().hex[:8]}", free_port()
    environment = {"FOULWATCH_KAFKA__APPLICATION_ID": application, "FOULWATCH_HTTP__LISTEN": f"127.0.0.1:{port}"}
    process = spawn([binary, "run", "--brokers", brokers], env=environment)
    wait_for("readiness", lambda: get(port, "/readyz")[0] == 200)
    process.terminate()
    admin, created = AdminClient({"bootstrap.servers": brokers}), {}
    for name, topic in admin.list_topics(timeout=10).topics.items():
        if name.startswith(f"{application}."):
            (answer,) = admin.describe_configs([ConfigResource("topic", name)]).values()
            entries = answer.result(10).values()
            own = {each.name: each.value for each in entries if each.source == ConfigSource.DYNAMIC_TOPIC_CONFIG.value}
            created[name] = len(topic.partitions), own | {"min.insync.replicas": 2}

    topics = every(render(strimzi=STRIMZI, config={"kafka": {"application_id": application}}), "KafkaTopic")
    specs = [topic["spec"] for topic in topics]
    assert {spec["topicName"]: (spec["partitions"], spec["config"]) for spec in specs} == created
    assert all(topic["metadata"]["annotations"]["helm.sh/resource-policy"] == "keep" for topic in topics)


def acls(resources: list[dict]) -> set[tuple[str, ...]]:
    return {
        (operation, *(acl["resource"].get(key, "literal") for key in ["type", "patternType", "name"]))
        for acl in one(resources, "KafkaUser")["spec"]["authorization"]["acls"]
        for operation in acl["operations"]
    }


def test_acls_are_those_of_the_manual(repository, full):
    types, least = {"--topic": "topic", "--group": "group", "--transactional-id": "transactionalId"}, set()
    for line in re.findall("^allow (--.*)", (repository / "docs/security.md").read_text(), re.MULTILINE):
        words = shlex.split(line)
        flags = list(zip(words[::2], words[1::2], strict=True))
        pattern = "prefix" if "prefixed" in words else "literal"
        least |= {(dict(flags)["--operation"], types[flag], pattern, name) for flag, name in flags if flag in types}
    assert acls(render(strimzi=STRIMZI)) == least

    sources = {("Read", "topic", "literal", name) for name in ["meters.a", "meters.b", "more.a", "more.b"]}
    assert acls(full) == least | sources | {("Read", "topic", "prefix", "lora.")}
    without_topics = render(strimzi=STRIMZI | {"topics": {}}, config={"registry": {"topic": "assets"}})
    assert acls(without_topics) - least == {
        ("Create", "topic", "prefix", "foulwatch."),
        ("Read", "topic", "literal", "assets"),
    }


def test_the_values_in_the_manual_render(repository):
    examples = re.findall("```yaml\n(.*?)```", (repository / "docs/deploying.md").read_text(), re.DOTALL)
    assert examples
    for example in examples:
        render(**yaml.safe_load(example))
