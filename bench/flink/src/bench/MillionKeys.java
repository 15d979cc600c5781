package bench;

import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/** A running sum for each of a million accounts. */
final class MillionKeys {
  static void build(StreamExecutionEnvironment env, Job job) {
    var payments = new StripedSource<>(job.records(), MillionKeys::paymentAt);
    env.fromSource(payments, WatermarkStrategy.noWatermarks(), "payments", Types.TUPLE(Types.INT, Types.LONG))
        .keyBy(payment -> payment.f0)
        .reduce(
            (total, payment) -> {
              total.f1 += payment.f1;
              return total;
            })
        .sinkTo(job.digest(total -> Hash.of(total.f0, total.f1)));
  }

  private static Tuple2<Integer, Long> paymentAt(int index) {
    int account = Seeded.below(1_000_000, index, 0);
    return Tuple2.of(account, 1L + account % 100);
  }
}
