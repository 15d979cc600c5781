package millrace.flink;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.apache.flink.runtime.jobgraph.OperatorID;
import org.apache.flink.runtime.operators.coordination.OperatorCoordinator;
import org.apache.flink.runtime.operators.coordination.OperatorEvent;
import org.apache.flink.streaming.api.graph.StreamGraphHasherV2;

/**
 * What has to be known of the whole job, on the JobManager, which needs no Node. It lets nothing begin before
 * all subtasks are restored, and lets no task finish before all have ended and that is checkpointed. So every
 * checkpoint has every subtask's state. All calls come on the scheduler's thread.
 */
final class Supervisor implements OperatorCoordinator {
    static final String UID = "millrace:supervisor";
    static final OperatorID ID = new OperatorID(StreamGraphHasherV2.generateUserSpecifiedHash(UID));

    /** The first checkpoint of an attempt can come before any record, so it shows no progress. */
    private static final int CHECKPOINTS_FOR_PROGRESS = 2;

    private final Job job;
    private final Context context;
    private final CheckpointRequests requests;
    private Attempt attempt = new Attempt();
    private boolean hasWorked;
    private int failuresInARow;

    private static final class Attempt {
        SubtaskGateway gateway;
        final List<Signal> unsent = new ArrayList<>();
        final List<CompletableFuture<byte[]>> heldCheckpoints = new ArrayList<>();
        int restored;
        int ended;
        int settled;
        int checkpoints;
        boolean isStopping;
        boolean hasFailed;
    }

    private Supervisor(Job job, Context context) {
        this.job = job;
        this.context = context;
        this.requests = new CheckpointRequests(context);
    }

    @Override
    public void handleEventFromOperator(int subtask, int attemptNumber, OperatorEvent event) {
        Signal signal = (Signal) event;
        switch (signal.kind()) {
            case NOTE -> send(signal);
            case WANTS_CHECKPOINT -> requests.request();
            case STOPPING -> attempt.isStopping = true;
            case RESTORED -> {
                if (++attempt.restored == job.subtasks()) {
                    begin();
                }
            }
            case ENDED -> {
                if (++attempt.ended == job.subtasks()) {
                    requests.request();
                }
            }
            case SETTLED -> {
                if (++attempt.settled == job.subtasks()) {
                    send(new Signal(Signal.Kind.OVER));
                }
            }
            default -> countFailure(signal);
        }
    }

    /**
     * Flink triggers no task before this future is complete. It would start a checkpoint that was asked for during
     * a stop right after the savepoint, when the children take no more.
     */
    @Override
    public void checkpointCoordinator(long checkpoint, CompletableFuture<byte[]> result) {
        boolean isOver = attempt.isStopping || attempt.settled == job.subtasks();
        if (attempt.restored == job.subtasks() && !isOver) {
            result.complete(StatefulSteps.encode(job));
        } else {
            attempt.heldCheckpoints.add(result);
        }
    }

    @Override
    public void notifyCheckpointComplete(long checkpoint) {
        hasWorked = true;
        if (++attempt.checkpoints >= CHECKPOINTS_FOR_PROGRESS) {
            failuresInARow = 0;
        }
    }

    @Override
    public void resetToCheckpoint(long checkpoint, byte[] stored) throws Exception {
        if (checkpoint != NO_CHECKPOINT) {
            StatefulSteps.requireHomes(stored, job);
        }
        forgetAttempt();
    }

    @Override
    public void subtaskReset(int subtask, long checkpoint) {
        forgetAttempt();
    }

    @Override
    public void executionAttemptReady(int subtask, int attemptNumber, SubtaskGateway gateway) {
        attempt.gateway = gateway;
        attempt.unsent.forEach(gateway::sendEvent);
        attempt.unsent.clear();
    }

    @Override
    public void executionAttemptFailed(int subtask, int attemptNumber, Throwable reason) {
        attempt.gateway = null;
    }

    @Override
    public void start() {}

    @Override
    public void close() {
        forgetAttempt();
    }

    private void begin() {
        for (Job.Chain chain : job.chains()) {
            boolean isSource = chain.inputs().get(0).chain() == Job.SUPERVISOR;
            for (int subtask = 0; isSource && subtask < chain.parallelism(); subtask++) {
                send(new Signal(Signal.Kind.NOTE, Packets.begin(chain.index(), subtask)));
            }
        }
        attempt.heldCheckpoints.forEach(held -> held.complete(StatefulSteps.encode(job)));
        attempt.heldCheckpoints.clear();
    }

    private void send(Signal signal) {
        if (attempt.gateway == null) {
            attempt.unsent.add(signal);
        } else {
            attempt.gateway.sendEvent(signal);
        }
    }

    /** Flink's restart strategy sits out an outage. A flow that keeps failing by itself is given up sooner. */
    private void countFailure(Signal signal) {
        boolean isOutage = signal.kind() == Signal.Kind.OUTSIDE_FAILED && hasWorked;
        if (!attempt.hasFailed && !isOutage && ++failuresInARow > job.attempts()) {
            context.failJob(FlowFailure.forGood(signal.text()));
        }
        attempt.hasFailed = true;
    }

    private void forgetAttempt() {
        for (CompletableFuture<byte[]> held : attempt.heldCheckpoints) {
            held.completeExceptionally(new FlowFailure("The job ended or restarted before this checkpoint."));
        }
        attempt = new Attempt();
    }

    record Provider(Job job) implements OperatorCoordinator.Provider {
        @Override
        public OperatorID getOperatorId() {
            return ID;
        }

        @Override
        public OperatorCoordinator create(Context context) {
            return new Supervisor(job, context);
        }
    }
}
