package millrace.flink;

import org.apache.flink.runtime.execution.SuppressRestartsException;

/** A failure whose message says it all. A Java stack trace would only hide it. */
final class FlowFailure extends Exception {
    private static final long serialVersionUID = 1L;

    FlowFailure(String message) {
        super(message, null, true, false);
    }

    /** Fails the job, whatever its restart strategy says. */
    static SuppressRestartsException forGood(String message) {
        return new SuppressRestartsException(new FlowFailure(message));
    }
}
