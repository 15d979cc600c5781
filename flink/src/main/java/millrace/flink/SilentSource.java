package millrace.flink;

import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.apache.flink.api.connector.source.Boundedness;
import org.apache.flink.api.connector.source.ReaderOutput;
import org.apache.flink.api.connector.source.SourceReader;
import org.apache.flink.api.connector.source.SourceReaderContext;
import org.apache.flink.api.connector.source.lib.NumberSequenceSource;
import org.apache.flink.core.io.InputStatus;

/**
 * The job's only source in Flink's eyes. It gives no record: barriers start here, and so does the end of the
 * job. It inherits an enumerator, and never asks that for a split.
 */
final class SilentSource extends NumberSequenceSource {
    private static final long serialVersionUID = 1L;

    /** Each attempt at a task has a thread of its own, which its chained operators share. */
    private static final ThreadLocal<CompletableFuture<Void>> END = ThreadLocal.withInitial(CompletableFuture::new);

    SilentSource() {
        super(0, 0);
    }

    /** For an operator that is chained to the source. */
    static void end() {
        END.get().complete(null);
    }

    @Override
    public Boundedness getBoundedness() {
        return Boundedness.CONTINUOUS_UNBOUNDED;
    }

    @Override
    public SourceReader<Long, NumberSequenceSplit> createReader(SourceReaderContext context) {
        CompletableFuture<Void> end = END.get();
        return new SourceReader<>() {
            @Override
            public InputStatus pollNext(ReaderOutput<Long> output) {
                return end.isDone() ? InputStatus.END_OF_INPUT : InputStatus.NOTHING_AVAILABLE;
            }

            @Override
            public CompletableFuture<Void> isAvailable() {
                return end;
            }

            @Override
            public List<NumberSequenceSplit> snapshotState(long checkpoint) {
                return List.of();
            }

            @Override
            public void start() {}

            @Override
            public void addSplits(List<NumberSequenceSplit> splits) {}

            @Override
            public void notifyNoMoreSplits() {}

            @Override
            public void close() {}
        };
    }
}
