package bench;

import org.apache.flink.api.common.functions.FlatMapFunction;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.util.Collector;

/** Each word's count so far, for every word that is read. */
final class WordCount {
  static void build(StreamExecutionEnvironment env, Job job) {
    job.lines(env)
        .flatMap(new Words())
        .keyBy(count -> count.f0)
        .reduce(
            (total, count) -> {
              total.f1 += count.f1;
              return total;
            })
        .sinkTo(job.digest(count -> Hash.of(count.f0.hashCode(), count.f1)));
  }

  private static final class Words implements FlatMapFunction<String, Tuple2<String, Integer>> {
    private final Tuple2<String, Integer> reused = Tuple2.of("", 1);

    @Override
    public void flatMap(String line, Collector<Tuple2<String, Integer>> out) {
      for (int start = 0, end; start < line.length(); start = end + 1) {
        end = line.indexOf(' ', start);
        if (end < 0) end = line.length();
        reused.f0 = line.substring(start, end);
        out.collect(reused);
      }
    }
  }
}
