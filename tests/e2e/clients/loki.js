// Usage: node loki.js json|protobuf URL
import { setImmediate } from "node:timers/promises";
import winston from "winston";
import LokiTransport from "winston-loki";

const [form, host] = process.argv.slice(2);
const transport = new LokiTransport({
  host,
  json: form === "json",
  labels: { app: "shop", form },
  interval: 0.05,
  onConnectionError: (error) => {
    throw error;
  },
});
const logger = winston.createLogger({ transports: [transport] });
logger.error('payment "failed"');
for (let n = 0; n < 100; n++) {
  logger.info(`order n=${n}`);
}
await setImmediate();
await transport.flush();
process.exit(0);
