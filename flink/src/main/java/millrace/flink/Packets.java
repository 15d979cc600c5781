package millrace.flink;

import java.nio.ByteBuffer;
import java.util.List;
import org.apache.flink.api.common.typeinfo.PrimitiveArrayTypeInfo;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.operators.Output;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.util.OutputTag;

/**
 * The only records of the job. A packet starts with the chain and the subtask that it is for. The rest, which
 * is a batch with its times and watermarks, means nothing to Java.
 */
final class Packets {
    static final TypeInformation<byte[]> TYPE = PrimitiveArrayTypeInfo.BYTE_PRIMITIVE_ARRAY_TYPE_INFO;

    private final Output<StreamRecord<byte[]>> output;
    private final List<OutputTag<byte[]>> tags;

    Packets(Job job, Output<StreamRecord<byte[]>> output) {
        this.output = output;
        this.tags = job.chains().stream().map(chain -> tagOf(chain.index())).toList();
    }

    void emit(byte[] packet) {
        output.collect(tags.get(ByteBuffer.wrap(packet).getInt()), new StreamRecord<>(packet));
    }

    /** A packet with nothing but an address tells a source that every subtask is restored. */
    static byte[] begin(int chain, int subtask) {
        return ByteBuffer.allocate(2 * Integer.BYTES).putInt(chain).putInt(subtask).array();
    }

    static OutputTag<byte[]> tagOf(int chain) {
        return new OutputTag<>("chain " + chain, TYPE);
    }

    static DataStream<byte[]> toReceivers(DataStream<byte[]> packets) {
        return packets.partitionCustom(
                (Integer receiver, int count) -> receiver,
                (byte[] packet) -> ByteBuffer.wrap(packet).getInt(Integer.BYTES));
    }
}
