"""From simulated readings through Kafka, foulwatch, Prometheus and Alertmanager to a webhook.

Prometheus gets a copy of the rules in which every interval, range, offset and `for` is 120 times shorter. The age at
which a day counts as history is as shipped. The tests share one installation, and the last one restarts it.
"""

import json
import math
import os
import re
import socket
import subprocess
import threading
import time
import uuid
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.error import URLError
from urllib.parse import urlencode
from urllib.request import urlopen

import pytest
import yaml
from test_references import documented_metrics

FILES = Path(__file__).parents[1] / "helm/foulwatch/files"
DASHBOARDS = {path.stem: json.loads(path.read_text()) for path in sorted(FILES.glob("dashboards/*.json"))}
SPEED_UP = 120
# A summer and a baseline, so that substations have a prediction. The other kinds foul in any season.
DAYS = 250
CONFIG = """
[registry]
path = "registry.csv"
[graphs.north]
supply_c = 120.0
return_c = 60.0
design_outdoor_c = -8.0
break_c = 70.0
cut_c = 115.0
"""


def shortened(rules):
    def shorten(match):
        milliseconds = int(match[2]) * {"m": 60, "h": 3600, "d": 86400}[match[3]] * 1000
        return f"{match[1]}{milliseconds // SPEED_UP}ms"

    return re.sub(r"(\[|offset |for: |interval: )(\d+)([mhd])\b", shorten, rules)


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return f"127.0.0.1:{server.getsockname()[1]}"


def get(address, path, **parameters):
    with urlopen(f"http://{address}{path}?{urlencode(parameters)}", timeout=30) as response:
        return response.read().decode()


def wait_for(what, condition):
    deadline = time.monotonic() + 120
    while time.monotonic() < deadline:
        with suppress(URLError, ConnectionError):
            if condition():
                return
        time.sleep(0.25)
    pytest.fail(f"timed out waiting for {what}")


class Webhook(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.alerts += json.loads(self.rfile.read(int(self.headers["Content-Length"])))["alerts"]
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_):
        pass


class Installation:
    def __init__(self, binary, brokers, spawn, directory, webhook):
        self.binary, self.spawn, self.directory, self.webhook = binary, spawn, directory, webhook
        self.prometheus, self.replicas = free_address(), [free_address(), free_address()]
        self.processes = {}
        self.environment = os.environ | {
            "FOULWATCH_KAFKA__BROKERS": brokers,
            "FOULWATCH_KAFKA__APPLICATION_ID": f"monitoring-{uuid.uuid4().hex}",
            "FOULWATCH_KAFKA__PARTITIONS": "2",
        }

    def start(self, name, arguments, **variables):
        with (self.directory / f"{name}.log").open("a") as log:
            environment = self.environment | variables
            self.processes[name] = self.spawn(arguments, cwd=self.directory, env=environment, stdout=log, stderr=log)

    def run(self, command):
        subprocess.run([self.binary, *command.split()], cwd=self.directory, env=self.environment, check=True)

    def start_replica(self, number):
        name = f"replica-{number}"
        run = [self.binary, "run", "--config", "foulwatch.toml"]
        self.start(name, run, FOULWATCH_KAFKA__REPLICA=name, FOULWATCH_HTTP__LISTEN=self.replicas[number])

    def start_monitoring(self):
        alertmanager = free_address()
        hook = {"url": f"http://127.0.0.1:{self.webhook.server_port}/", "send_resolved": True}
        files = {
            "rules.yaml": yaml.safe_load(shortened((FILES / "rules.yaml").read_text())),
            "alertmanager.yaml": {
                "route": {"receiver": "hook", "group_by": ["..."], "group_wait": "0s", "group_interval": "1s"},
                "receivers": [{"name": "hook", "webhook_configs": [hook]}],
            },
            "prometheus.yaml": {
                "global": {"scrape_interval": "1s"},
                "rule_files": ["rules.yaml"],
                "alerting": {"alertmanagers": [{"static_configs": [{"targets": [alertmanager]}]}]},
                "scrape_configs": [{"job_name": "heat", "static_configs": [{"targets": self.replicas}]}],
            },
        }
        for name, content in files.items():
            (self.directory / name).write_text(yaml.safe_dump(content))
        for program, address, *options in [
            ("prometheus-alertmanager", alertmanager, "--storage.path=alerts", "--cluster.listen-address="),
            ("prometheus", self.prometheus, "--storage.tsdb.path=series"),
        ]:
            name = program.removeprefix("prometheus-")
            self.start(name, [program, f"--config.file={name}.yaml", f"--web.listen-address={address}", *options])

    def api(self, path, **parameters):
        return json.loads(get(self.prometheus, f"/api/v1/{path}", **parameters))["data"]

    def query(self, expression):
        return self.api("query", query=expression)["result"]

    def notified(self, status):
        alerts = (alert["labels"] for alert in self.webhook.alerts if alert["status"] == status)
        return {(labels["alertname"], labels.get("exchanger_id")) for labels in alerts}

    def fouled(self):
        names = {"1": "FoulwatchExchangerFouled", "2": "FoulwatchExchangerHighlyFouled"}
        series = self.query('foulwatch_exchanger_alert{code="fouling"}')
        return {(names[one["value"][1]], one["metric"]["exchanger_id"]) for one in series}


@pytest.fixture(scope="module")
def site(binary, brokers, spawn, tmp_path_factory):
    with HTTPServer(("127.0.0.1", 0), Webhook) as webhook:
        webhook.alerts = []
        threading.Thread(target=webhook.serve_forever, daemon=True).start()
        site = Installation(binary, brokers, spawn, tmp_path_factory.mktemp("monitoring"), webhook)
        site.start_monitoring()
        today = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
        start = today.date() - timedelta(DAYS)
        (site.directory / "foulwatch.toml").write_text(CONFIG)
        site.run(
            f"simulate --kind all --substations 3 --interval 1h --days {DAYS} --start {start}"
            " --output readings.csv --registry registry.csv"
        )
        site.start_replica(0)
        wait_for("the first scrape", lambda: site.query("foulwatch:complete == 1"))
        site.run("load readings.csv --config foulwatch.toml")
        # Yesterday stays open until a later reading comes.
        newest = (today - timedelta(2)).timestamp()
        caught_up = f"min(foulwatch_exchanger_day_timestamp_seconds) >= {newest} and sum(foulwatch:lag_records) == 0"
        wait_for("the history to be read", lambda: site.query(caught_up))
        yield site
        webhook.shutdown()


def expand(expression, exchanger=""):
    """As Grafana does, with All wherever it is offered."""
    values = {"namespace": ".*", "network": ".*", "job": "heat", "exchanger": exchanger, "__rate_interval": "5m"}
    return re.sub(r"\$(\w+)", lambda match: values[match[1]], expression)


def test_fouling_reaches_the_webhook_and_history_pages_nobody(site):
    fouled = site.fouled()
    assert {name for name, _ in fouled} == {"FoulwatchExchangerFouled", "FoulwatchExchangerHighlyFouled"}
    expected = fouled | {("FoulwatchSensorFault", "P02")}
    wait_for("the notifications", lambda: expected <= site.notified("firing"))
    # Which substations have a fault depends on the season.
    faulty = {one["metric"]["exchanger_id"] for one in site.query('foulwatch_exchanger_alert{code!="fouling"}')}
    names = ("FoulwatchSensorFault", "FoulwatchPlantFault", "FoulwatchFoulingSuspected")
    faults = {(name, one) for name in names for one in faulty}
    assert site.notified("firing") <= fouled | faults
    assert not site.notified("resolved")


def test_every_rule_runs(site):
    (group,) = site.api("rules")["groups"]
    (shipped,) = yaml.safe_load((FILES / "rules.yaml").read_text())["groups"]
    assert [rule.get("lastError", rule["health"]) for rule in group["rules"]] == ["ok"] * len(shipped["rules"])
    for rule in shipped["rules"]:
        site.query(rule["expr"])


@pytest.mark.parametrize("name", DASHBOARDS)
def test_every_variable_has_values(site, name):
    datasource, *variables = DASHBOARDS[name]["templating"]["list"]
    assert (datasource["name"], datasource["type"]) == ("datasource", "datasource")
    for variable in variables:
        selector, label = re.fullmatch(r"label_values\((.+), (\w+)\)", variable["query"]).groups()
        values = site.api(f"label/{label}/values", **{"match[]": expand(selector)})
        # These targets have no namespace, which All must match.
        assert values or (label, variable["allValue"]) == ("namespace", ".*")


@pytest.mark.parametrize("name", DASHBOARDS)
def test_every_query_of_every_panel_returns_data(site, name):
    """A panel of one exchanger must do so for at least one, since some are for one kind."""
    exchangers = site.api("label/exchanger_id/values")
    for panel in DASHBOARDS[name]["panels"]:
        assert panel["datasource"]["uid"] == "${datasource}"
        for target in panel["targets"]:
            assert "foulwatch:" not in target["expr"], "dashboards must work without the recording rules"
            series = (one for exchanger in exchangers for one in site.query(expand(target["expr"], exchanger)))
            assert any(math.isfinite(float(one["value"][1])) for one in series), (panel["title"], target["expr"])


def test_the_metrics_page_matches_a_scrape(site, repository):
    documented, scraped = documented_metrics(repository), {}
    for name, labels in re.findall(r"^(\w+)(.*)", get(site.replicas[0], "/metrics"), re.MULTILINE):
        family = re.sub(r"_seconds_(bucket|sum|count)$", "_seconds", name)
        scraped[family] = set(re.findall(r'(\w+)="', labels)) - {"le"}
    assert scraped == {name: documented.get(name) for name in scraped}
    # These need a silence, a bare heat meter, a second summer, or substations that are judged in today's season.
    assert set(documented) - set(scraped) <= {
        "foulwatch_exchanger_silent",
        "foulwatch_exchanger_daily_cost_over_target",
        "foulwatch_exchanger_hot_water_return_kelvin",
        "foulwatch_network_primary_energy_ratio",
        "foulwatch_network_regulated_hours_ratio",
    }


def test_an_outage_pages_once_and_neither_it_nor_a_rebalance_resolves_or_doubles_anything(site):
    fouled = site.fouled()
    wait_for("the notifications", lambda: fouled <= site.notified("firing"))
    before, began = site.notified("firing"), time.time()
    panels = DASHBOARDS["fleet"]["panels"]
    sums = [expand(panel["targets"][0]["expr"]) for panel in panels if panel["type"] == "stat"]
    totals = [float(site.query(expression)[0]["value"][1]) for expression in sums]

    down = {("FoulwatchDown", None)}
    site.processes["replica-0"].terminate()
    wait_for("the page", lambda: down <= site.notified("firing"))
    site.start_replica(1)
    site.start_replica(0)
    wait_for("both replicas", lambda: site.query("count(foulwatch_partitions == 1) == 2"))
    wait_for("the page to resolve", lambda: down <= site.notified("resolved"))

    assert site.fouled() == fouled
    assert site.notified("firing") - before == site.notified("resolved") == down
    starts = {(alert["fingerprint"], alert["startsAt"]) for alert in site.webhook.alerts}
    assert len(starts) == len(dict(starts)), "an alert fired twice"
    for expression, total in zip(sums, totals, strict=True):
        (series,) = site.api("query_range", query=expression, start=began, end=time.time(), step=0.5)["result"]
        assert all(float(value) == pytest.approx(total) for _, value in series["values"]), expression
