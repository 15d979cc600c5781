package bench;

import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.connector.base.DeliveryGuarantee;
import org.apache.flink.connector.file.sink.FileSink;
import org.apache.flink.connector.kafka.sink.KafkaRecordSerializationSchema;
import org.apache.flink.connector.kafka.sink.KafkaSink;
import org.apache.flink.connector.kafka.sink.TransactionNamingStrategy;
import org.apache.flink.connector.kafka.source.KafkaSource;
import org.apache.flink.connector.kafka.source.enumerator.initializer.OffsetsInitializer;
import org.apache.flink.core.fs.Path;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.sink.filesystem.bucketassigners.BasePathBucketAssigner;

/** Keeps the half of the orders that are paid, and writes an invoice for each, exactly once. */
public final class Invoices {
  public static final class Order {
    public long id;
    public long at;
    public String customer;
    public String country;
    public String product;
    public int quantity;
    public long cents;
    public boolean paid;
  }

  public static final class Invoice {
    public long id;
    public long at;
    public String customer;
    public String country;
    public String product;
    public long total;
  }

  static void betweenFiles(StreamExecutionEnvironment env, Job job) {
    var sink =
        FileSink.<Invoice>forBulkFormat(new Path(job.output()), OrderJson.ToLines::new)
            .withBucketAssigner(new BasePathBucketAssigner<>())
            .build();
    invoices(job.lines(env).map(OrderJson::fromLine)).sinkTo(sink);
  }

  static void betweenTopics(StreamExecutionEnvironment env, Job job) {
    var source =
        KafkaSource.<Order>builder()
            .setBootstrapServers(job.brokers())
            .setTopics(job.input())
            .setStartingOffsets(OffsetsInitializer.earliest())
            .setBounded(OffsetsInitializer.latest())
            .setValueOnlyDeserializer(new OrderJson.FromMessage())
            .setProperty("isolation.level", "read_committed")
            .setProperty("max.poll.records", "10000")
            .setProperty("receive.buffer.bytes", "-1")
            // Closing the consumer waits for its last fetch, which finds nothing.
            .setProperty("fetch.max.wait.ms", "50")
            .build();
    var messages =
        KafkaRecordSerializationSchema.<Invoice>builder()
            .setTopic(job.output())
            .setValueSerializationSchema(new OrderJson.ToMessage())
            .build();
    var sink =
        KafkaSink.<Invoice>builder()
            .setBootstrapServers(job.brokers())
            .setRecordSerializer(messages)
            .setDeliveryGuarantee(DeliveryGuarantee.EXACTLY_ONCE)
            .setTransactionalIdPrefix(job.output())
            .setTransactionNamingStrategy(TransactionNamingStrategy.POOLING)
            .setProperty("transaction.timeout.ms", "600000")
            .setProperty("batch.size", "524288")
            .setProperty("linger.ms", "20")
            .build();
    invoices(env.fromSource(source, WatermarkStrategy.noWatermarks(), "orders")).sinkTo(sink);
  }

  private static DataStream<Invoice> invoices(DataStream<Order> orders) {
    return orders.filter(order -> order.paid).map(Invoices::invoiceFor);
  }

  private static Invoice invoiceFor(Order order) {
    var invoice = new Invoice();
    invoice.id = order.id;
    invoice.at = order.at;
    invoice.customer = order.customer;
    invoice.country = order.country;
    invoice.product = order.product;
    invoice.total = order.quantity * order.cents;
    return invoice;
  }
}
