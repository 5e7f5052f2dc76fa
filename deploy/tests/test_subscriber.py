"""The example subscriber on Apache Kafka, with alerts that the engine wrote."""

import json
import signal
import subprocess
import sys
import time
import uuid

from confluent_kafka import Producer
from confluent_kafka.admin import AdminClient, NewTopic


def test_it_prints_committed_alerts_once_also_across_a_restart(binary, brokers, repository, spawn, tmp_path):
    simulate = ["simulate", "--kind", "process", "--interval", "1h", "-o", "readings.csv", "--registry", "registry.csv"]
    subprocess.run([binary, *simulate], cwd=tmp_path, check=True)
    analyze = ["analyze", "readings.csv", "--exchangers", "registry.csv", "--events", "-"]
    events = map(json.loads, subprocess.check_output([binary, *analyze], cwd=tmp_path).splitlines())
    first, aborted, second, third, *_ = (event for event in events if event["type"] == "alert")

    topic = f"subscriber-{uuid.uuid4().hex}.alerts"
    admin = AdminClient({"bootstrap.servers": brokers})
    admin.create_topics([NewTopic(topic, 1)])[topic].result(30)
    producer = Producer({"bootstrap.servers": brokers, "transactional.id": topic})
    producer.init_transactions(30)

    def send(alerts, end):
        producer.begin_transaction()
        for alert in alerts:
            producer.produce(topic, json.dumps(alert), alert["exchanger_id"])
        producer.flush(30)
        end(30)

    def expect(alerts):
        lines = ["\t".join(alert[key] for key in ("state", "code", "exchanger_id", "reason")) for alert in alerts]
        output, script = tmp_path / "output", repository / "deploy/examples/subscriber.py"
        with output.open("w") as file:
            process = spawn([sys.executable, script, brokers, topic, tmp_path / "seen.db"], stdout=file)
        deadline = time.monotonic() + 60
        while lines[-1] not in output.read_text() and process.poll() is None and time.monotonic() < deadline:
            time.sleep(0.1)
        # The last line is printed just before its id is committed.
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0
        assert output.read_text().splitlines() == lines

    send([first], producer.commit_transaction)
    send([aborted], producer.abort_transaction)
    send([first, second], producer.commit_transaction)
    expect([first, second])
    send([second, first, third], producer.commit_transaction)
    expect([third])
