package bench;

import org.apache.flink.api.common.functions.AggregateFunction;

/** An incremental mean of one number of each record. */
public abstract class Mean<T> implements AggregateFunction<T, Mean.Total, Double> {
  public static final class Total {
    public double sum;
    public long count;
  }

  protected abstract double valueOf(T record);

  @Override
  public Total createAccumulator() {
    return new Total();
  }

  @Override
  public Total add(T record, Total total) {
    total.sum += valueOf(record);
    total.count++;
    return total;
  }

  @Override
  public Total merge(Total total, Total other) {
    total.sum += other.sum;
    total.count += other.count;
    return total;
  }

  @Override
  public Double getResult(Total total) {
    return total.sum / total.count;
  }
}
