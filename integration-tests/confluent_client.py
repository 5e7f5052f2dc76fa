"""Writes readings and reads events with Confluent's own Avro serializers.

usage: confluent_client.py produce|consume BROKERS REGISTRY TOPIC, with JSON Lines on standard input or output
"""

import datetime
import json
import sys

from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition
from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroDeserializer, AvroSerializer
from confluent_kafka.serialization import MessageField, SerializationContext

VALUES = ["primary_supply_c", "primary_return_c", "secondary_supply_c", "secondary_return_c", "power_kw"]
SERDE = {"subject.name.strategy.type": "TOPIC"}


def schema(version):
    """The second version has one more field, and another order."""
    fields = [
        {"name": "meter", "type": "string"},
        {"name": "at", "type": {"type": "long", "logicalType": "timestamp-micros"}},
        *({"name": name, "type": ["null", "float"], "default": None} for name in VALUES),
    ]
    if version == 2:
        fields = [{"name": "firmware", "type": "string", "default": "old"}, *reversed(fields)]
    return json.dumps({"type": "record", "name": "Telegram", "namespace": "com.vendor", "fields": fields})


def produce(brokers, registry, topic):
    producer = Producer({"bootstrap.servers": brokers, "enable.idempotence": True})
    serializers = [AvroSerializer(registry, schema(version), conf=dict(SERDE)) for version in (1, 2)]
    for number, reading in enumerate(map(json.loads, sys.stdin)):
        time = datetime.datetime.strptime(reading["time"], "%Y-%m-%dT%H:%M:%S%z")
        record = {**reading, "meter": reading["exchanger_id"], "at": time, "firmware": "new"}
        value = serializers[number % 2](record, SerializationContext(topic, MessageField.VALUE))
        producer.produce(topic, value, key=record["meter"])
    assert producer.flush(30) == 0


def consume(brokers, registry, topic):
    consumer = Consumer({"bootstrap.servers": brokers, "group.id": topic, "enable.partition.eof": True})
    unread = set(consumer.list_topics(topic, 30).topics[topic].partitions)
    consumer.assign([TopicPartition(topic, partition, OFFSET_BEGINNING) for partition in unread])
    deserializer = AvroDeserializer(registry, conf=dict(SERDE))
    while unread:
        message = consumer.poll(30)
        if message.error():
            unread.discard(message.partition())
        else:
            event = deserializer(message.value(), SerializationContext(topic, MessageField.VALUE))
            print(json.dumps(event, default=lambda time: time.strftime("%Y-%m-%dT%H:%M:%SZ")))


if __name__ == "__main__":
    action, brokers, url, topic = sys.argv[1:]
    {"produce": produce, "consume": consume}[action](brokers, SchemaRegistryClient({"url": url}), topic)
