package millrace.flink;

import org.apache.flink.runtime.operators.coordination.OperatorCoordinator;

/** Checkpoints ahead of the interval. All requests that come during one of them share the next. */
final class CheckpointRequests {
    private final OperatorCoordinator.Context context;
    private boolean isUnderWay;
    private boolean isWanted;

    CheckpointRequests(OperatorCoordinator.Context context) {
        this.context = context;
    }

    void request() {
        if (takeTurn()) {
            context.getCheckpointCoordinator().triggerCheckpoint(false).whenComplete((checkpoint, error) -> {
                if (endTurn() && error == null) {
                    request();
                }
            });
        }
    }

    private synchronized boolean takeTurn() {
        isWanted = isUnderWay;
        isUnderWay = true;
        return !isWanted;
    }

    private synchronized boolean endTurn() {
        isUnderWay = false;
        return isWanted;
    }
}
