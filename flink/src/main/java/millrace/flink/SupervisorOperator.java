package millrace.flink;

import org.apache.flink.runtime.checkpoint.CheckpointOptions;
import org.apache.flink.runtime.checkpoint.SavepointType;
import org.apache.flink.runtime.jobgraph.OperatorID;
import org.apache.flink.runtime.operators.coordination.OperatorCoordinator;
import org.apache.flink.runtime.operators.coordination.OperatorEvent;
import org.apache.flink.runtime.operators.coordination.OperatorEventGateway;
import org.apache.flink.runtime.operators.coordination.OperatorEventHandler;
import org.apache.flink.runtime.state.CheckpointStreamFactory;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.AbstractStreamOperatorFactory;
import org.apache.flink.streaming.api.operators.CoordinatedOperatorFactory;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.operators.OneInputStreamOperatorFactory;
import org.apache.flink.streaming.api.operators.OperatorSnapshotFutures;
import org.apache.flink.streaming.api.operators.StreamOperator;
import org.apache.flink.streaming.api.operators.StreamOperatorParameters;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;

/**
 * Sends the supervisor's notes on to the sources, as records, so that they keep their order with the barriers.
 * Its edges also make the whole job one failover region.
 */
final class SupervisorOperator extends AbstractStreamOperator<byte[]>
        implements OneInputStreamOperator<Long, byte[]>, OperatorEventHandler {
    private static final long serialVersionUID = 1L;

    private final transient Packets packets;
    private final transient OperatorEventGateway supervisor;

    private SupervisorOperator(StreamOperatorParameters<byte[]> parameters, Job job) {
        super(parameters);
        packets = new Packets(job, output);
        parameters.getOperatorEventDispatcher().registerEventHandler(getOperatorID(), this);
        supervisor = parameters.getOperatorEventDispatcher().getOperatorEventGateway(getOperatorID());
    }

    static boolean stopsTheJob(CheckpointOptions options) {
        return options.getCheckpointType() instanceof SavepointType type && type.isSynchronous();
    }

    @Override
    public void handleOperatorEvent(OperatorEvent event) {
        Signal signal = (Signal) event;
        if (signal.kind() == Signal.Kind.OVER) {
            SilentSource.end();
        } else {
            packets.emit(signal.content());
        }
    }

    /** The signal leaves before this task's acknowledgement, so it is there when the savepoint completes. */
    @Override
    public OperatorSnapshotFutures snapshotState(
            long checkpoint, long timestamp, CheckpointOptions options, CheckpointStreamFactory streams)
            throws Exception {
        if (stopsTheJob(options)) {
            supervisor.sendEventToCoordinator(new Signal(Signal.Kind.STOPPING));
        }
        return super.snapshotState(checkpoint, timestamp, options, streams);
    }

    @Override
    public void processElement(StreamRecord<Long> none) {}

    static final class Factory extends AbstractStreamOperatorFactory<byte[]>
            implements OneInputStreamOperatorFactory<Long, byte[]>, CoordinatedOperatorFactory<byte[]> {
        private static final long serialVersionUID = 1L;

        private final Job job;

        Factory(Job job) {
            this.job = job;
        }

        @Override
        @SuppressWarnings("unchecked")
        public <T extends StreamOperator<byte[]>> T createStreamOperator(StreamOperatorParameters<byte[]> parameters) {
            return (T) new SupervisorOperator(parameters, job);
        }

        @Override
        public OperatorCoordinator.Provider getCoordinatorProvider(String name, OperatorID id) {
            return new Supervisor.Provider(job);
        }

        @Override
        public Class<SupervisorOperator> getStreamOperatorClass(ClassLoader loader) {
            return SupervisorOperator.class;
        }
    }
}
