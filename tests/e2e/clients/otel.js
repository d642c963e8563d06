// Usage: node otel.js proto|http|grpc URL
import { ROOT_CONTEXT, trace } from "@opentelemetry/api";
import { resourceFromAttributes } from "@opentelemetry/resources";
import { BatchLogRecordProcessor, LoggerProvider } from "@opentelemetry/sdk-logs";

const [kind, url] = process.argv.slice(2);
const { OTLPLogExporter } = await import(`@opentelemetry/exporter-logs-otlp-${kind}`);
const exporter = new OTLPLogExporter({ url, compression: kind === "http" ? "none" : "gzip" });
const provider = new LoggerProvider({
  resource: resourceFromAttributes({ "service.name": "shop" }),
  processors: [new BatchLogRecordProcessor({ exporter })],
});
const logger = provider.getLogger("checkout", "1.0");

logger.emit({
  severityNumber: 17,
  body: `payment failed via ${kind}`,
  attributes: { amount: 12.5, items: [1, 2] },
  context: trace.setSpanContext(ROOT_CONTEXT, {
    traceId: "5b8efff798038103d269b633813fc60c",
    spanId: "eee19b7ec3c1b174",
    traceFlags: 1,
  }),
});
for (let n = 0; n < 1000; n++) {
  logger.emit({ severityNumber: 9, body: "order placed", attributes: { n } });
}
await provider.forceFlush();
await provider.shutdown();
