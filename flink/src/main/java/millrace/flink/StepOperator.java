package millrace.flink;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicReference;
import org.apache.flink.api.common.state.ListState;
import org.apache.flink.api.common.state.ListStateDescriptor;
import org.apache.flink.runtime.checkpoint.CheckpointOptions;
import org.apache.flink.runtime.state.CheckpointStreamFactory;
import org.apache.flink.runtime.state.StateInitializationContext;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.AbstractStreamOperatorFactory;
import org.apache.flink.streaming.api.operators.ChainingStrategy;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.operators.OneInputStreamOperatorFactory;
import org.apache.flink.streaming.api.operators.OperatorSnapshotFutures;
import org.apache.flink.streaming.api.operators.StreamOperator;
import org.apache.flink.streaming.api.operators.StreamOperatorParameters;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.util.CollectionUtil;

/**
 * One step of the flow, as Flink sees it: a name, metrics, and the state that has no key. It gets no records.
 * Since that state is stored under the step's own id, it follows the step when the chains change.
 */
class StepOperator extends AbstractStreamOperator<byte[]> implements OneInputStreamOperator<byte[], byte[]> {
    private static final long serialVersionUID = 1L;

    final Job.Step step;
    private final transient Map<String, AtomicReference<Double>> gauges = new HashMap<>();
    /** One from each subtask. After a restore every subtask has them all, and its child picks a share. */
    private transient ListState<byte[]> parts;

    StepOperator(StreamOperatorParameters<byte[]> parameters, Job.Step step) {
        super(parameters);
        this.step = step;
    }

    @Override
    public void initializeState(StateInitializationContext context) throws Exception {
        parts = context.getOperatorStateStore().getUnionListState(new ListStateDescriptor<>("parts", Packets.TYPE));
        ChainOperator.ofThisTask().enlist(this);
    }

    List<byte[]> takeRestoredParts() throws Exception {
        List<byte[]> restored = CollectionUtil.iterableToList(parts.get());
        parts.clear();
        return restored;
    }

    @Override
    public OperatorSnapshotFutures snapshotState(
            long checkpoint, long timestamp, CheckpointOptions options, CheckpointStreamFactory streams)
            throws Exception {
        parts.update(List.of(ChainOperator.ofThisTask().takePart(step, options)));
        OperatorSnapshotFutures futures = super.snapshotState(checkpoint, timestamp, options, streams);
        parts.clear();
        return futures;
    }

    void show(String name, double value) {
        if (!gauges.containsKey(name)) {
            AtomicReference<Double> gauge = new AtomicReference<>(value);
            gauges.put(name, gauge);
            getMetricGroup().addGroup("millrace").gauge(name, gauge::get);
        }
        gauges.get(name).set(value);
    }

    @Override
    public void processElement(StreamRecord<byte[]> none) throws Exception {}

    static final class Factory extends AbstractStreamOperatorFactory<byte[]>
            implements OneInputStreamOperatorFactory<byte[], byte[]> {
        private static final long serialVersionUID = 1L;

        private final Job job;
        private final Job.Chain chain;
        private final Job.Step step;

        Factory(Job job, Job.Chain chain, Job.Step step) {
            this.job = job;
            this.chain = chain;
            this.step = step;
            setChainingStrategy(isHead() ? ChainingStrategy.HEAD : ChainingStrategy.ALWAYS);
        }

        @Override
        @SuppressWarnings("unchecked")
        public <T extends StreamOperator<byte[]>> T createStreamOperator(StreamOperatorParameters<byte[]> parameters) {
            return (T) (isHead() ? new ChainOperator(parameters, job, chain) : new StepOperator(parameters, step));
        }

        @Override
        public Class<? extends StepOperator> getStreamOperatorClass(ClassLoader loader) {
            return isHead() ? ChainOperator.class : StepOperator.class;
        }

        private boolean isHead() {
            return step.equals(chain.steps().get(0));
        }
    }
}
