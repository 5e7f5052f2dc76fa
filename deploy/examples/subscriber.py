"""Prints each of foulwatch's alerts once: subscriber.py BROKERS TOPIC DATABASE"""

import json
import sqlite3
import sys
from contextlib import closing, suppress
from typing import Any

from confluent_kafka import Consumer, KafkaException


def handle(alert: dict[str, Any]) -> None:
    print(alert["state"], alert["code"], alert["exchanger_id"], alert["reason"], sep="\t", flush=True)


def main(brokers: str, topic: str, database: str) -> None:
    settings: dict[str, Any] = {
        "bootstrap.servers": brokers,
        "group.id": f"{topic}.subscriber",
        "isolation.level": "read_committed",
        "auto.offset.reset": "earliest",
        "enable.auto.offset.store": False,
    }
    with closing(sqlite3.connect(database)) as seen, closing(Consumer(settings)) as consumer:
        seen.execute("CREATE TABLE IF NOT EXISTS seen (event_id TEXT PRIMARY KEY)")
        consumer.subscribe([topic])
        while True:
            if (message := consumer.poll(1)) is None:
                continue
            if error := message.error():
                if error.fatal():
                    raise KafkaException(error)
                print(error, file=sys.stderr)
                continue
            event = json.loads(message.value() or b"")
            with seen:  # If handle() fails, the id is not kept, and the event comes again at the next start.
                if seen.execute("INSERT OR IGNORE INTO seen VALUES (?)", [event["event_id"]]).rowcount:
                    handle(event)
            consumer.store_offsets(message)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    with suppress(KeyboardInterrupt):
        main(*sys.argv[1:])
