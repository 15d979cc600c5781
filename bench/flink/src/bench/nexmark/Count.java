package bench.nexmark;

import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.types.LongValue;

/** Counts in place, with no boxed number for each record. */
final class Count implements AggregateFunction<Long, LongValue, Long> {
  @Override
  public LongValue createAccumulator() {
    return new LongValue();
  }

  @Override
  public LongValue add(Long record, LongValue count) {
    count.setValue(count.getValue() + 1);
    return count;
  }

  @Override
  public LongValue merge(LongValue count, LongValue other) {
    count.setValue(count.getValue() + other.getValue());
    return count;
  }

  @Override
  public Long getResult(LongValue count) {
    return count.getValue();
  }
}
