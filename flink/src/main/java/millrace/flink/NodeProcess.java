package millrace.flink;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import org.apache.flink.util.function.RunnableWithException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A task's Node child. However it dies or hangs, that becomes one FAILED frame. Nothing is written to its
 * standard input: when that closes, the TaskManager is gone, and the child kills itself.
 */
final class NodeProcess implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(NodeProcess.class);
    /** How long sources and sinks get to clean up. */
    private static final long GRACE_MILLIS = 4000;
    /** Loading can take longer than a short hang timeout allows. */
    private static final long LOADING_MILLIS = 30_000;
    private static final int CHECKS_PER_TIMEOUT = 4;
    private static final int MOST_KEPT_CHARACTERS = 2000;

    private final Job job;
    private final Consumer<Frame> onFrame;
    private final ChildSocket socket = new ChildSocket();
    private final Process process;
    private final Thread errorCopier;
    private final StringBuffer firstErrors = new StringBuffer();
    private final AtomicLong silentChecks = new AtomicLong();
    private volatile boolean hasHung;
    private volatile boolean ranOutOfMemory;

    NodeProcess(Job job, Path program, Consumer<Frame> onFrame) throws IOException {
        this.job = job;
        this.onFrame = onFrame;
        List<String> command = new ArrayList<>(job.nodeCommand());
        command.addAll(List.of(program.toString(), socket.path.toString()));
        try {
            process = new ProcessBuilder(command).start();
        } catch (IOException error) {
            socket.close();
            throw FlowFailure.forGood("A TaskManager could not start Node: " + error.getMessage()
                    + ". Install Node 20.19 or later on every TaskManager, and put it on the PATH or name it with"
                    + " --node.");
        }
        inThread("output", () -> copy(process.inputReader(StandardCharsets.UTF_8), System.out, line -> {}));
        errorCopier = inThread(
                "errors", () -> copy(process.errorReader(StandardCharsets.UTF_8), System.err, this::noteError));
        inThread("watchdog", this::watch);
    }

    /** Waits until the child has connected, or has died. */
    void connect() {
        try {
            socket.accept();
        } catch (IOException error) {
            LOG.debug("Node did not connect.", error);
        }
        inThread("frames", this::readFrames);
    }

    /** When this cannot write, the child is gone, and the reason is about to arrive. */
    void send(Frame frame) {
        try {
            if (socket.wasConnected()) {
                socket.write(frame);
            }
        } catch (IOException error) {
            LOG.debug("Node takes no more frames.", error);
        }
    }

    /** The child takes the end of the socket as its cue to leave. */
    @Override
    public void close() {
        List<ProcessHandle> descendants = process.descendants().toList();
        socket.close();
        awaitExit();
        descendants.forEach(ProcessHandle::destroyForcibly);
    }

    private void readFrames() throws InterruptedException {
        try {
            while (socket.wasConnected()) {
                onFrame.accept(socket.read());
                silentChecks.set(0);
            }
        } catch (IOException | RuntimeException | OutOfMemoryError error) {
            LOG.debug("Node sends no more frames.", error);
        }
        awaitExit();
        errorCopier.join(GRACE_MILLIS);
        onFrame.accept(Frame.of(Frame.Kind.FAILED, out -> {
            out.writeBoolean(true);
            out.writeBoolean(false);
            Frame.writeText(out, causeOfDeath());
        }));
    }

    private String causeOfDeath() {
        if (hasHung) {
            return "A Node process did not answer for " + job.hangTimeoutMillis()
                    + " ms. A callback may be in an endless loop.";
        }
        if (ranOutOfMemory) {
            return "A Node process ran out of memory. Raise --max-heap, or keep state on disk with --state disk.";
        }
        if (!socket.wasConnected()) {
            return "Node did not start on a TaskManager:\n" + firstErrors.toString().strip();
        }
        int status = process.onExit().join().exitValue();
        return status > 128
                ? "A Node process was killed by signal " + (status - 128) + "."
                : "A Node process exited with status " + status + ".";
    }

    /** Counting checks, and not time, keeps a machine that was paused from looking like a hang. */
    private void watch() throws InterruptedException {
        long interval = Math.max(1, job.hangTimeoutMillis() / CHECKS_PER_TIMEOUT);
        silentChecks.set(-LOADING_MILLIS / interval);
        while (!process.waitFor(interval, TimeUnit.MILLISECONDS)) {
            if (silentChecks.incrementAndGet() > CHECKS_PER_TIMEOUT) {
                hasHung = true;
                kill();
            }
        }
        socket.stopListening();
    }

    private void awaitExit() {
        process.onExit().completeOnTimeout(process, GRACE_MILLIS, TimeUnit.MILLISECONDS).join();
        if (process.isAlive()) {
            kill();
        }
    }

    private void kill() {
        process.descendants().forEach(ProcessHandle::destroyForcibly);
        process.destroyForcibly();
    }

    private void noteError(String line) {
        ranOutOfMemory |= line.endsWith("JavaScript heap out of memory");
        if (firstErrors.length() < MOST_KEPT_CHARACTERS) {
            firstErrors.append(line).append('\n');
        }
    }

    /** By whole lines, so that those of several children do not mix. */
    private static void copy(BufferedReader from, PrintStream to, Consumer<String> onLine) throws IOException {
        for (String line = from.readLine(); line != null; line = from.readLine()) {
            byte[] bytes = (line + "\n").getBytes(StandardCharsets.UTF_8);
            to.write(bytes, 0, bytes.length);
            onLine.accept(line);
        }
    }

    private static Thread inThread(String name, RunnableWithException work) {
        Thread thread = new Thread(() -> {
            try {
                work.run();
            } catch (Exception error) {
                LOG.debug("The thread for Node's {} has ended.", name, error);
            }
        });
        thread.setName(Thread.currentThread().getName() + ": Node's " + name);
        thread.setDaemon(true);
        thread.start();
        return thread;
    }
}
