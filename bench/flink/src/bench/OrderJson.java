package bench;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.util.ByteArrayBuilder;
import java.io.IOException;
import java.io.UncheckedIOException;
import org.apache.flink.api.common.serialization.AbstractDeserializationSchema;
import org.apache.flink.api.common.serialization.BulkWriter;
import org.apache.flink.api.common.serialization.SerializationSchema;
import org.apache.flink.core.fs.FSDataOutputStream;

/** Reads orders and writes invoices with Jackson's streaming API: no tree, and no reflection. */
final class OrderJson {
  private static final JsonFactory JSON = new JsonFactory().setRootValueSeparator(null);

  static Invoices.Order fromLine(String line) throws IOException {
    return read(JSON.createParser(line));
  }

  static final class FromMessage extends AbstractDeserializationSchema<Invoices.Order> {
    @Override
    public Invoices.Order deserialize(byte[] message) throws IOException {
      return read(JSON.createParser(message));
    }
  }

  static final class ToLines implements BulkWriter<Invoices.Invoice> {
    private final JsonGenerator out;

    ToLines(FSDataOutputStream file) throws IOException {
      out = JSON.createGenerator(file);
    }

    @Override
    public void addElement(Invoices.Invoice invoice) throws IOException {
      write(invoice, out);
      out.writeRaw('\n');
    }

    @Override
    public void flush() throws IOException {
      out.flush();
    }

    @Override
    public void finish() throws IOException {
      out.flush();
    }
  }

  static final class ToMessage implements SerializationSchema<Invoices.Invoice> {
    private transient ByteArrayBuilder bytes;
    private transient JsonGenerator out;

    @Override
    public void open(InitializationContext context) throws IOException {
      bytes = new ByteArrayBuilder();
      out = JSON.createGenerator(bytes);
    }

    @Override
    public byte[] serialize(Invoices.Invoice invoice) {
      try {
        bytes.reset();
        write(invoice, out);
        out.flush();
        return bytes.toByteArray();
      } catch (IOException error) {
        throw new UncheckedIOException(error);
      }
    }
  }

  private static Invoices.Order read(JsonParser in) throws IOException {
    try (in) {
      var order = new Invoices.Order();
      in.nextToken();
      for (String field; (field = in.nextFieldName()) != null; ) {
        in.nextToken();
        switch (field) {
          case "id" -> order.id = in.getLongValue();
          case "at" -> order.at = in.getLongValue();
          case "customer" -> order.customer = in.getText();
          case "country" -> order.country = in.getText();
          case "product" -> order.product = in.getText();
          case "quantity" -> order.quantity = in.getIntValue();
          case "cents" -> order.cents = in.getLongValue();
          case "paid" -> order.paid = in.getBooleanValue();
          default -> in.skipChildren();
        }
      }
      return order;
    }
  }

  private static void write(Invoices.Invoice invoice, JsonGenerator out) throws IOException {
    out.writeStartObject();
    out.writeNumberField("id", invoice.id);
    out.writeNumberField("at", invoice.at);
    out.writeStringField("customer", invoice.customer);
    out.writeStringField("country", invoice.country);
    out.writeStringField("product", invoice.product);
    out.writeNumberField("total", invoice.total);
    out.writeEndObject();
  }
}
