// Usage: node grpc_receiver.js PORT [CODE[:MILLISECONDS]]...
// Answers the first calls with these codes, each with a RetryInfo if it has a delay, and then succeeds.
// Appends each request to grpc.N.bin, its bodies to grpc.txt, and when it came and what it got to grpc.calls.
import { Buffer } from "node:buffer";
import { appendFileSync, writeFileSync } from "node:fs";
import { fileURLToPath, URL } from "node:url";
import grpc from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";

const [port, ...script] = process.argv.slice(2);
const definition = loadSync(fileURLToPath(new URL("logs.proto", import.meta.url)));
const method = definition["opentelemetry.proto.collector.logs.v1.LogsService"].Export;
let calls = 0;

const field = (number, bytes) => Buffer.concat([Buffer.from([number * 8 + 2, bytes.length]), Buffer.from(bytes)]);

function retryInfo(milliseconds) {
  const duration = [0x10];
  for (let rest = milliseconds * 1e6; rest; rest = Math.floor(rest / 128)) {
    duration.push((rest % 128) + (rest >= 128 ? 128 : 0));
  }
  const any = Buffer.concat([field(1, "type.googleapis.com/google.rpc.RetryInfo"), field(2, field(1, duration))]);
  const metadata = new grpc.Metadata();
  metadata.set("grpc-status-details-bin", field(3, any));
  return metadata;
}

function receive(call, answer) {
  const [code, delay] = (script.shift() ?? "0").split(":").map(Number);
  const records = method
    .requestDeserialize(call.request)
    .resourceLogs.flatMap((resource) => resource.scopeLogs.flatMap((scope) => scope.logRecords));
  const bodies = records.map((record) => record.body?.stringValue);
  writeFileSync(`grpc.${calls++}.bin`, call.request);
  appendFileSync("grpc.calls", `${process.hrtime.bigint() / 1000000n} ${code} ${bodies[0]?.slice(0, 20)}\n`);
  if (code) {
    answer({ code, details: "as scripted", metadata: delay ? retryInfo(delay) : undefined });
  } else {
    appendFileSync("grpc.txt", `${bodies.join("\n")}\n`);
    answer(null, bodies[0] === "partial" ? { partialSuccess: { rejectedLogRecords: 1, errorMessage: "too old" } } : {});
  }
}

const server = new grpc.Server();
server.addService({ Export: { ...method, requestDeserialize: (bytes) => bytes } }, { Export: receive });
server.bindAsync(`127.0.0.1:${port}`, grpc.ServerCredentials.createInsecure(), () => {});
