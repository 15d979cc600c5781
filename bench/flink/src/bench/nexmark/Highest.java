package bench.nexmark;

import java.io.Serializable;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.KeyedStream;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;

/** Keeps the records with the highest score in each tumbling window, ties included. */
final class Highest<T> implements AggregateFunction<T, List<T>, List<T>> {
  interface Score<T> extends Serializable {
    long of(T record);
  }

  private final Score<T> score;

  private Highest(Score<T> score) {
    this.score = score;
  }

  static <T> DataStream<T> forEachKey(KeyedStream<T, Long> records, Duration size, Score<T> score) {
    TypeInformation<List<T>> list = Types.LIST(records.getType());
    return records
        .window(TumblingEventTimeWindows.of(size))
        .aggregate(new Highest<>(score), list, list)
        .flatMap((best, out) -> best.forEach(out::collect), records.getType());
  }

  static <T> DataStream<T> overAll(DataStream<T> records, Duration size, Score<T> score) {
    TypeInformation<List<T>> list = Types.LIST(records.getType());
    return records
        .windowAll(TumblingEventTimeWindows.of(size))
        .aggregate(new Highest<>(score), list, list)
        .flatMap((best, out) -> best.forEach(out::collect), records.getType());
  }

  @Override
  public List<T> createAccumulator() {
    return new ArrayList<>(1);
  }

  @Override
  public List<T> add(T record, List<T> best) {
    int order = best.isEmpty() ? 0 : Long.compare(score.of(record), score.of(best.get(0)));
    if (order > 0) best.clear();
    if (order >= 0) best.add(record);
    return best;
  }

  @Override
  public List<T> merge(List<T> best, List<T> others) {
    others.forEach(record -> add(record, best));
    return best;
  }

  @Override
  public List<T> getResult(List<T> best) {
    return best;
  }
}
