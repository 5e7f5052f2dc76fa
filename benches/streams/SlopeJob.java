import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.Properties;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.common.utils.Bytes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.Topology;
import org.apache.kafka.streams.processor.api.Processor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.KeyValueStore;
import org.apache.kafka.streams.state.Stores;

/** The slope and the exergy sums on Kafka Streams: SlopeJob BROKERS APPLICATION OUTPUT INPUT... */
final class SlopeJob implements Processor<Bytes, byte[], Bytes, byte[]> {
  private static final String STORE = "exchangers";

  private final Reading reading = new Reading();
  private ProcessorContext<Bytes, byte[]> context;
  private KeyValueStore<Bytes, byte[]> store;

  @Override
  public void init(ProcessorContext<Bytes, byte[]> context) {
    this.context = context;
    store = context.getStateStore(STORE);
  }

  @Override
  public void process(Record<Bytes, byte[]> record) {
    try {
      reading.read(record.value());
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
    Exchanger exchanger = new Exchanger(store.get(record.key()));
    String event = exchanger.take(reading);
    store.put(record.key(), exchanger.bytes());
    if (event != null) {
      context.forward(record.withValue(event.getBytes(StandardCharsets.UTF_8)));
    }
  }

  public static void main(String[] arguments) {
    Topology topology = new Topology()
        .addSource("readings", Arrays.copyOfRange(arguments, 3, arguments.length))
        .addProcessor("slope", SlopeJob::new, "readings")
        .addStateStore(
            Stores.keyValueStoreBuilder(Stores.inMemoryKeyValueStore(STORE), Serdes.Bytes(), Serdes.ByteArray())
                .withCachingEnabled(),
            "slope")
        .addSink("events", arguments[2], "slope");
    Properties settings = new Properties();
    settings.put("bootstrap.servers", arguments[0]);
    settings.put("application.id", arguments[1]);
    settings.put("state.dir", "state");
    settings.put("processing.guarantee", "exactly_once_v2");
    settings.put("default.key.serde", Serdes.BytesSerde.class);
    settings.put("default.value.serde", Serdes.ByteArraySerde.class);
    // As often as foulwatch commits, and not the default of ten times a second.
    settings.put("commit.interval.ms", "1000");
    settings.put("consumer.max.poll.records", "5000");
    settings.put("buffered.records.per.partition", "20000");
    settings.put("producer.compression.type", "lz4");
    KafkaStreams streams = new KafkaStreams(topology, settings);
    Runtime.getRuntime().addShutdownHook(new Thread(streams::close));
    streams.start();
  }
}
