package millrace.flink;

import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import org.apache.flink.util.FileUtils;
import org.apache.flink.util.IOUtils;

/**
 * Frames travel on a Unix socket in a private folder, so nothing that the flow prints can get among them. The
 * streams are our own, since those of `Channels` make a write wait for a blocked read.
 */
final class ChildSocket implements AutoCloseable {
    /** The JVM copies each transfer through direct memory, of which a TaskManager has little. */
    private static final int TRANSFER_BYTES = 128 * 1024;

    final Path path = Files.createTempDirectory("millrace-").resolve("socket");
    private final ServerSocketChannel server = ServerSocketChannel.open(StandardProtocolFamily.UNIX);
    private final DataInputStream in = new DataInputStream(new BufferedInputStream(new In(), TRANSFER_BYTES));
    private final DataOutputStream out = new DataOutputStream(new BufferedOutputStream(new Out(), TRANSFER_BYTES));
    private volatile SocketChannel channel;

    ChildSocket() throws IOException {
        server.bind(UnixDomainSocketAddress.of(path));
    }

    void accept() throws IOException {
        channel = server.accept();
        stopListening();
    }

    boolean wasConnected() {
        return channel != null;
    }

    Frame read() throws IOException {
        return Frame.read(in);
    }

    void write(Frame frame) throws IOException {
        frame.write(out);
        out.flush();
    }

    void stopListening() {
        IOUtils.closeQuietly(server);
        FileUtils.deleteDirectoryQuietly(path.getParent().toFile());
    }

    @Override
    public void close() {
        stopListening();
        IOUtils.closeQuietly(channel);
    }

    private final class In extends InputStream {
        @Override
        public int read(byte[] bytes, int offset, int length) throws IOException {
            return channel.read(ByteBuffer.wrap(bytes, offset, Math.min(length, TRANSFER_BYTES)));
        }

        @Override
        public int read() throws IOException {
            byte[] one = new byte[1];
            return read(one, 0, 1) < 0 ? -1 : one[0] & 0xff;
        }
    }

    private final class Out extends OutputStream {
        @Override
        public void write(byte[] bytes, int offset, int length) throws IOException {
            for (int done = 0; done < length; ) {
                done += channel.write(ByteBuffer.wrap(bytes, offset + done, Math.min(length - done, TRANSFER_BYTES)));
            }
        }

        @Override
        public void write(int value) throws IOException {
            write(new byte[] {(byte) value}, 0, 1);
        }
    }
}
