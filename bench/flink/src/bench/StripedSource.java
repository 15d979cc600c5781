package bench;

import java.io.Serializable;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.apache.flink.api.connector.source.Boundedness;
import org.apache.flink.api.connector.source.ReaderOutput;
import org.apache.flink.api.connector.source.Source;
import org.apache.flink.api.connector.source.SourceReader;
import org.apache.flink.api.connector.source.SourceReaderContext;
import org.apache.flink.api.connector.source.SplitEnumerator;
import org.apache.flink.api.connector.source.SplitEnumeratorContext;
import org.apache.flink.api.connector.source.lib.NumberSequenceSource;
import org.apache.flink.api.connector.source.lib.NumberSequenceSource.NumberSequenceSplit;
import org.apache.flink.api.connector.source.lib.util.IteratorSourceEnumerator;
import org.apache.flink.core.io.InputStatus;
import org.apache.flink.core.io.SimpleVersionedSerializer;

/**
 * Makes a record from each index. Of n subtasks, each takes every nth index, so that all move through event
 * time together. DataGeneratorSource would start the second one half-way, and all of its windows would stay
 * open until the first one had caught up.
 */
public final class StripedSource<T> implements Source<T, NumberSequenceSplit, Collection<NumberSequenceSplit>> {
  public interface Maker<T> extends Serializable {
    T make(int index);
  }

  private static final int RECORDS_PER_POLL = 32;

  private final NumberSequenceSource indexes;
  private final Maker<T> maker;

  public StripedSource(int count, Maker<T> maker) {
    this.indexes = new NumberSequenceSource(0, count - 1);
    this.maker = maker;
  }

  @Override
  public Boundedness getBoundedness() {
    return Boundedness.BOUNDED;
  }

  @Override
  public SplitEnumerator<NumberSequenceSplit, Collection<NumberSequenceSplit>> createEnumerator(
      SplitEnumeratorContext<NumberSequenceSplit> context) {
    var stripes =
        IntStream.range(0, context.currentParallelism())
            .mapToObj(first -> new NumberSequenceSplit(String.valueOf(first), first, indexes.getTo()));
    return restoreEnumerator(context, stripes.toList());
  }

  @Override
  public SplitEnumerator<NumberSequenceSplit, Collection<NumberSequenceSplit>> restoreEnumerator(
      SplitEnumeratorContext<NumberSequenceSplit> context, Collection<NumberSequenceSplit> stripes) {
    return new IteratorSourceEnumerator<>(context, stripes);
  }

  @Override
  public SimpleVersionedSerializer<NumberSequenceSplit> getSplitSerializer() {
    return indexes.getSplitSerializer();
  }

  @Override
  public SimpleVersionedSerializer<Collection<NumberSequenceSplit>> getEnumeratorCheckpointSerializer() {
    return indexes.getEnumeratorCheckpointSerializer();
  }

  @Override
  public SourceReader<T, NumberSequenceSplit> createReader(SourceReaderContext context) {
    return new Reader(context);
  }

  /** Reads one stripe. */
  private final class Reader implements SourceReader<T, NumberSequenceSplit> {
    private final CompletableFuture<Void> assigned = new CompletableFuture<>();
    private final SourceReaderContext context;
    private final int stride;
    private String id;
    private long next;
    private long last = -1;

    Reader(SourceReaderContext context) {
      this.context = context;
      this.stride = context.currentParallelism();
    }

    @Override
    public void start() {
      if (!assigned.isDone()) context.sendSplitRequest();
    }

    @Override
    public void addSplits(List<NumberSequenceSplit> splits) {
      NumberSequenceSplit stripe = splits.get(0);
      id = stripe.splitId();
      next = stripe.from();
      last = stripe.to();
      assigned.complete(null);
    }

    @Override
    public void notifyNoMoreSplits() {
      assigned.complete(null);
    }

    @Override
    public CompletableFuture<Void> isAvailable() {
      return assigned;
    }

    @Override
    public InputStatus pollNext(ReaderOutput<T> output) {
      if (!assigned.isDone()) return InputStatus.NOTHING_AVAILABLE;
      for (int made = 0; made < RECORDS_PER_POLL && next <= last; made++, next += stride) {
        output.collect(maker.make((int) next));
      }
      return next <= last ? InputStatus.MORE_AVAILABLE : InputStatus.END_OF_INPUT;
    }

    @Override
    public List<NumberSequenceSplit> snapshotState(long checkpoint) {
      return next <= last ? List.of(new NumberSequenceSplit(id, next, last)) : List.of();
    }

    @Override
    public void close() {}
  }
}
