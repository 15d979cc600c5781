package millrace.flink;

import java.nio.charset.StandardCharsets;
import org.apache.flink.runtime.operators.coordination.OperatorEvent;

/** What the tasks and the supervisor tell each other. */
record Signal(Kind kind, byte[] content) implements OperatorEvent {
    enum Kind {
        /** A packet for a source's subtask, on its way to or from the supervisor. */
        NOTE,
        RESTORED,
        WANTS_CHECKPOINT,
        ENDED,
        /** The subtask has heard that a checkpoint from after its end is complete. */
        SETTLED,
        /** The savepoint that stops the job has set out. */
        STOPPING,
        FLOW_FAILED,
        OUTSIDE_FAILED,
        /** From the supervisor: the tasks may finish. */
        OVER
    }

    Signal(Kind kind) {
        this(kind, new byte[0]);
    }

    Signal(Kind kind, String text) {
        this(kind, text.getBytes(StandardCharsets.UTF_8));
    }

    /** This only spares a restart when the task no longer runs: a note can come after a stop. */
    @Override
    public boolean isLossTolerant() {
        return true;
    }

    String text() {
        return new String(content, StandardCharsets.UTF_8);
    }
}
