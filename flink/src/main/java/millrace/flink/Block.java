package millrace.flink;

import java.io.DataInput;
import java.io.DataOutput;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/** Where, in a local file, some changes to one key group of one table are. Later blocks override earlier ones. */
record Block(int group, String table, int checksum, String file, long offset, int length) {
    static List<Block> readAll(DataInput in) throws IOException {
        List<Block> blocks = new ArrayList<>();
        for (int left = in.readInt(); left > 0; left--) {
            blocks.add(new Block(
                    in.readInt(), Frame.readText(in), in.readInt(), Frame.readText(in), in.readLong(), in.readInt()));
        }
        return blocks;
    }

    static void writeAll(DataOutput out, List<Block> blocks) throws IOException {
        out.writeInt(blocks.size());
        for (Block block : blocks) {
            out.writeInt(block.group);
            Frame.writeText(out, block.table);
            out.writeInt(block.checksum);
            Frame.writeText(out, block.file);
            out.writeLong(block.offset);
            out.writeInt(block.length);
        }
    }
}
