package millrace.flink;

import java.io.BufferedOutputStream;
import java.io.DataInput;
import java.io.DataInputStream;
import java.io.DataOutput;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.apache.flink.runtime.state.AsyncSnapshotCallable;
import org.apache.flink.runtime.state.CheckpointStateOutputStream;
import org.apache.flink.runtime.state.CheckpointStreamFactory;
import org.apache.flink.runtime.state.CheckpointedStateScope;
import org.apache.flink.runtime.state.KeyGroupRange;
import org.apache.flink.runtime.state.KeyGroupRangeOffsets;
import org.apache.flink.runtime.state.KeyGroupStatePartitionStreamProvider;
import org.apache.flink.runtime.state.KeyGroupsStateHandle;
import org.apache.flink.runtime.state.KeyedStateHandle;
import org.apache.flink.runtime.state.SnapshotResult;
import org.apache.flink.util.IOUtils;

/**
 * Copies blocks between the child's files and Flink's raw keyed state. A key group there is the number of its
 * blocks, and then each one's table, checksum, length and bytes. The upload runs while processing goes on.
 */
final class KeyedState extends AsyncSnapshotCallable<SnapshotResult<KeyedStateHandle>> {
    private static final int BUFFER_BYTES = 64 * 1024;

    private final Map<Integer, List<Block>> byGroup = new TreeMap<>();
    private final Map<String, RandomAccessFile> files = new HashMap<>();
    private final KeyGroupRange groups;
    private final CheckpointStreamFactory streams;

    /** Opens the files at once, since the child may remove them at its next snapshot. */
    KeyedState(List<Block> blocks, KeyGroupRange groups, CheckpointStreamFactory streams) throws IOException {
        this.groups = groups;
        this.streams = streams;
        groups.forEach(group -> byGroup.put(group, new ArrayList<>()));
        try {
            for (Block block : blocks) {
                if (!groups.contains(block.group())) {
                    throw new IOException("The child has state in key group " + block.group() + ", outside " + groups);
                }
                byGroup.get(block.group()).add(block);
                if (!files.containsKey(block.file())) {
                    files.put(block.file(), new RandomAccessFile(block.file(), "r"));
                }
            }
        } catch (IOException error) {
            IOUtils.closeAllQuietly(files.values());
            throw error;
        }
    }

    @Override
    protected SnapshotResult<KeyedStateHandle> callInternal() throws IOException {
        CheckpointStateOutputStream stream =
                streams.createCheckpointStateOutputStream(CheckpointedStateScope.EXCLUSIVE);
        snapshotCloseableRegistry.registerCloseable(stream);
        DataOutput out = new DataOutputStream(stream);
        KeyGroupRangeOffsets offsets = new KeyGroupRangeOffsets(groups);
        byte[] buffer = new byte[BUFFER_BYTES];
        for (Map.Entry<Integer, List<Block>> group : byGroup.entrySet()) {
            offsets.setKeyGroupOffset(group.getKey(), stream.getPos());
            out.writeInt(group.getValue().size());
            for (Block block : group.getValue()) {
                Frame.writeText(out, block.table());
                out.writeInt(block.checksum());
                out.writeInt(block.length());
                RandomAccessFile file = files.get(block.file());
                file.seek(block.offset());
                copy(file, out, block.length(), buffer);
            }
        }
        if (!snapshotCloseableRegistry.unregisterCloseable(stream)) {
            throw new IOException("The checkpoint was aborted.");
        }
        return SnapshotResult.of(new KeyGroupsStateHandle(offsets, stream.closeAndGetHandle()));
    }

    @Override
    protected void cleanupProvidedResources() {
        IOUtils.closeAllQuietly(files.values());
    }

    static List<Block> download(Iterable<KeyGroupStatePartitionStreamProvider> groups, Path file) throws IOException {
        List<Block> blocks = new ArrayList<>();
        byte[] buffer = new byte[BUFFER_BYTES];
        long offset = 0;
        try (DataOutputStream out = new DataOutputStream(new BufferedOutputStream(Files.newOutputStream(file)))) {
            for (KeyGroupStatePartitionStreamProvider group : groups) {
                DataInput in = new DataInputStream(group.getStream());
                for (int left = in.readInt(); left > 0; left--) {
                    String table = Frame.readText(in);
                    int checksum = in.readInt();
                    int length = in.readInt();
                    Block block = new Block(group.getKeyGroupId(), table, checksum, file.toString(), offset, length);
                    copy(in, out, block.length(), buffer);
                    blocks.add(block);
                    offset += block.length();
                }
            }
        }
        return blocks;
    }

    private static void copy(DataInput from, DataOutput to, int length, byte[] buffer) throws IOException {
        for (int left = length; left > 0; left -= buffer.length) {
            int count = Math.min(left, buffer.length);
            from.readFully(buffer, 0, count);
            to.write(buffer, 0, count);
        }
    }
}
