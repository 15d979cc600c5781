package bench;

import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.connector.file.src.FileSource;
import org.apache.flink.connector.file.src.reader.TextLineInputFormat;
import org.apache.flink.core.fs.Path;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/** One run of a workload. Input and output are folders, or topics where there are brokers. */
public record Job(
    String workload, int parallelism, int records, String input, String output, String brokers, String state) {

  DataStream<String> lines(StreamExecutionEnvironment env) {
    var files = FileSource.forRecordStreamFormat(new TextLineInputFormat(), new Path(input)).build();
    return env.fromSource(files, WatermarkStrategy.noWatermarks(), "lines");
  }

  public <T> DigestSink<T> digest(DigestSink.Hasher<T> hasher) {
    return new DigestSink<>(output, hasher);
  }
}
