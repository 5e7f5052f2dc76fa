import java.nio.ByteBuffer;

/** The slope method's state, worked on in the bytes that the store holds, so that there is nothing to serialise. */
final class Exchanger {
  private enum Slot {
    DAY, TIME, READINGS, T3, T4, STEADY_SINCE, STEADY_KW, XY, XX, HEAT, EXERGY, CLEAN_XY, CLEAN_XX, RECENT_XY, RECENT_XX, DAYS
  }

  private static final int BYTES = 8 * Slot.values().length;
  private static final int BASELINE_DAYS = 60;
  private static final double WINDOW_DAYS = 30;
  private static final double KELVIN = 273.15;

  private final ByteBuffer bytes;

  /** A store's cache keeps the array that it hands out, so that must not be changed. */
  Exchanger(byte[] stored) {
    bytes = ByteBuffer.wrap(stored == null ? new byte[BYTES] : stored.clone());
  }

  byte[] bytes() {
    return bytes.array();
  }

  private double get(Slot slot) {
    return bytes.getDouble(8 * slot.ordinal());
  }

  private void set(Slot slot, double value) {
    bytes.putDouble(8 * slot.ordinal(), value);
  }

  private void add(Slot slot, double value) {
    set(slot, get(slot) + value);
  }

  /** Returns the event of the day that this reading closes, or null. */
  String take(Reading reading) {
    if (!Double.isNaN(reading.values[2])) {
      set(Slot.T3, reading.values[2]);
      set(Slot.T4, reading.values[3]);
    }
    if (Double.isNaN(reading.power())) {
      return null;
    }
    long day = reading.time / 86_400;
    String event = day > get(Slot.DAY) && get(Slot.READINGS) > 0 ? closeDay() : null;
    set(Slot.DAY, day);
    add(Slot.READINGS, 1);
    observe(reading);
    set(Slot.TIME, reading.time);
    return event;
  }

  private void observe(Reading reading) {
    double kw = reading.power();
    double supply = reading.values[0];
    double back = reading.values[1];
    if (Math.abs(kw - get(Slot.STEADY_KW)) > 0.05 * kw) {
      set(Slot.STEADY_KW, kw);
      set(Slot.STEADY_SINCE, reading.time);
    }
    if (kw <= 0 || supply <= back) {
      return;
    }
    double kwh = kw * Math.min(reading.time - get(Slot.TIME), 3600) / 3600;
    add(Slot.HEAT, kwh);
    add(Slot.EXERGY, kwh * (1 - KELVIN * Math.log((supply + KELVIN) / (back + KELVIN)) / (supply - back)));
    double hot = supply - get(Slot.T3);
    double cold = back - get(Slot.T4);
    if (reading.time - get(Slot.STEADY_SINCE) >= 3600 && hot > 0 && cold > 0 && hot != cold) {
      add(Slot.XY, kw * kw * Math.log(hot / cold) / (hot - cold));
      add(Slot.XX, kw * kw);
    }
  }

  private String closeDay() {
    if (get(Slot.DAYS) < BASELINE_DAYS) {
      add(Slot.CLEAN_XY, get(Slot.XY));
      add(Slot.CLEAN_XX, get(Slot.XX));
    }
    add(Slot.DAYS, get(Slot.XX) > 0 ? 1 : 0);
    add(Slot.RECENT_XY, get(Slot.XY) - get(Slot.RECENT_XY) / WINDOW_DAYS);
    add(Slot.RECENT_XX, get(Slot.XX) - get(Slot.RECENT_XX) / WINDOW_DAYS);
    double reduction = 1 - get(Slot.RECENT_XY) / get(Slot.RECENT_XX) * get(Slot.CLEAN_XX) / get(Slot.CLEAN_XY);
    String event = "{\"day\":" + (long) get(Slot.DAY) + ",\"readings\":" + (long) get(Slot.READINGS)
        + ",\"reduction\":" + (Double.isFinite(reduction) ? reduction : "null")
        + ",\"heat_kwh\":" + get(Slot.HEAT) + ",\"exergy_kwh\":" + get(Slot.EXERGY) + "}";
    for (Slot slot : new Slot[] {Slot.READINGS, Slot.XY, Slot.XX, Slot.HEAT, Slot.EXERGY}) {
      set(slot, 0);
    }
    return event;
  }
}
