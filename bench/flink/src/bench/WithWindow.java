package bench;

import org.apache.flink.api.java.tuple.Tuple4;
import org.apache.flink.streaming.api.functions.windowing.WindowFunction;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;

/** Turns the result of an incremental aggregate into (key, result, start, end). */
public class WithWindow<K, V> implements WindowFunction<V, Tuple4<K, V, Long, Long>, K, TimeWindow> {
  @Override
  public void apply(K key, TimeWindow window, Iterable<V> result, Collector<Tuple4<K, V, Long, Long>> out) {
    out.collect(Tuple4.of(key, result.iterator().next(), window.getStart(), window.getEnd()));
  }
}
