import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.StreamReadFeature;
import java.io.IOException;
import java.time.LocalDate;
import org.apache.avro.io.BinaryDecoder;
import org.apache.avro.io.DecoderFactory;

/** One message, decoded without a tree into an object that is used again. NaN is a missing value. */
final class Reading {
  private static final JsonFactory JSON =
      JsonFactory.builder().enable(StreamReadFeature.USE_FAST_DOUBLE_PARSER).build();
  private static final int AVRO_HEADER_BYTES = 10;
  private static final int POWER = 6;

  long time;
  /** In the order of reading.avsc: T1 to T4, both flows, and the power. */
  final double[] values = new double[POWER + 1];

  private BinaryDecoder decoder;

  double power() {
    return values[POWER];
  }

  void read(byte[] bytes) throws IOException {
    java.util.Arrays.fill(values, Double.NaN);
    if (bytes[0] == '{') {
      readJson(bytes);
    } else {
      readAvro(bytes);
    }
  }

  private void readJson(byte[] bytes) throws IOException {
    try (JsonParser parser = JSON.createParser(bytes)) {
      parser.nextToken();
      for (String name = parser.nextFieldName(); name != null; name = parser.nextFieldName()) {
        parser.nextToken();
        switch (name) {
          case "time" -> time = seconds(parser.getTextCharacters(), parser.getTextOffset());
          case "primary_supply_c" -> values[0] = parser.getDoubleValue();
          case "primary_return_c" -> values[1] = parser.getDoubleValue();
          case "secondary_supply_c" -> values[2] = parser.getDoubleValue();
          case "secondary_return_c" -> values[3] = parser.getDoubleValue();
          case "power_kw" -> values[POWER] = parser.getDoubleValue();
          default -> parser.skipChildren();
        }
      }
    }
  }

  private void readAvro(byte[] bytes) throws IOException {
    decoder = DecoderFactory.get().binaryDecoder(bytes, AVRO_HEADER_BYTES, bytes.length - AVRO_HEADER_BYTES, decoder);
    decoder.skipString();
    time = decoder.readLong() / 1000;
    for (int field = 0; field < values.length; field++) {
      values[field] = decoder.readIndex() == 1 ? decoder.readDouble() : Double.NaN;
    }
  }

  /** Of a time in UTC. Instant.parse would take as long as all the rest. */
  private static long seconds(char[] text, int at) {
    long day = LocalDate.of(100 * pair(text, at) + pair(text, at + 2), pair(text, at + 5), pair(text, at + 8)).toEpochDay();
    return 86_400 * day + 3600L * pair(text, at + 11) + 60L * pair(text, at + 14) + pair(text, at + 17);
  }

  private static int pair(char[] text, int at) {
    return 10 * (text[at] - '0') + text[at + 1] - '0';
  }
}
