package bench;

import java.io.IOException;
import java.io.Serializable;
import java.nio.file.Files;
import java.nio.file.Path;
import org.apache.flink.api.connector.sink2.Sink;
import org.apache.flink.api.connector.sink2.SinkWriter;
import org.apache.flink.api.connector.sink2.WriterInitContext;

/** Counts its records and adds up their hashes. The same as flows/digest.ts. */
public final class DigestSink<T> implements Sink<T> {
  public interface Hasher<T> extends Serializable {
    int hash(T record);
  }

  private final String folder;
  private final Hasher<T> hasher;

  DigestSink(String folder, Hasher<T> hasher) {
    this.folder = folder;
    this.hasher = hasher;
  }

  @Override
  public SinkWriter<T> createWriter(WriterInitContext context) {
    Path file = Path.of(folder, "digest-" + context.getTaskInfo().getIndexOfThisSubtask());
    return new SinkWriter<>() {
      private long count;
      private int sum;

      @Override
      public void write(T record, Context ignored) {
        count++;
        sum += hasher.hash(record);
      }

      @Override
      public void flush(boolean endOfInput) throws IOException {
        if (endOfInput) Files.writeString(file, count + " " + sum);
      }

      @Override
      public void close() {}
    };
  }
}
