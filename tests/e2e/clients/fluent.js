// Usage: node fluent.js Message|Forward|PackedForward|CompressedPackedForward PORT
import fluent from "@fluent-org/logger";

const [eventMode, port] = process.argv.slice(2);
const client = new fluent.FluentClient("shop", {
  socket: { host: "127.0.0.1", port: Number(port) },
  eventMode,
  ack: { ackTimeout: 60000 },
});
const time = new fluent.EventTime(1797667200, 123456789);
await Promise.all(
  Array.from({ length: 50 }, (_, n) =>
    client.emit(eventMode, { log: `order ${n}`, level: "warn", user: { id: n } }, time),
  ),
);
await client.disconnect();
