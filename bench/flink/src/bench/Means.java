package bench;

import com.fasterxml.jackson.core.io.NumberInput;
import java.time.Duration;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.FlatMapFunction;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.windowing.assigners.WindowAssigner;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;

/** Each sensor's mean in each window, from CSV. A reading is (sensor, time, celsius). */
final class Means {
  static void build(StreamExecutionEnvironment env, Job job, WindowAssigner<Object, TimeWindow> windows) {
    // Each subtask reads one file, so this is the same as a watermark for each split.
    var time =
        WatermarkStrategy.<Tuple3<String, Long, Double>>forBoundedOutOfOrderness(Duration.ofSeconds(5))
            .withTimestampAssigner((reading, ignored) -> reading.f1);
    job.lines(env)
        .flatMap(new Readings())
        .assignTimestampsAndWatermarks(time)
        .keyBy(reading -> reading.f0)
        .window(windows)
        .aggregate(new MeanCelsius(), new WithWindow<String, Double>() {})
        .sinkTo(job.digest(mean -> Hash.of(mean.f0.hashCode(), mean.f2, (long) (mean.f1 * 1e6))));
  }

  /** Knows the order of the columns, and that no cell is quoted, which a general reader cannot. */
  private static final class Readings implements FlatMapFunction<String, Tuple3<String, Long, Double>> {
    private final Tuple3<String, Long, Double> reused = new Tuple3<>();

    @Override
    public void flatMap(String line, Collector<Tuple3<String, Long, Double>> out) {
      if (line.equals("sensor,at,celsius")) return;
      int first = line.indexOf(',');
      int second = line.indexOf(',', first + 1);
      reused.f0 = line.substring(0, first);
      reused.f1 = Long.parseLong(line, first + 1, second, 10);
      reused.f2 = NumberInput.parseDouble(line.substring(second + 1), true);
      out.collect(reused);
    }
  }

  private static final class MeanCelsius extends Mean<Tuple3<String, Long, Double>> {
    @Override
    protected double valueOf(Tuple3<String, Long, Double> reading) {
      return reading.f2;
    }
  }
}
