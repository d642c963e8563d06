// Usage: node http2_mock.js PORT
// Says HTTP 200 to every call, but without a gRPC status to the first, and with a failure if it lacks `te: trailers`.
import { createServer } from "node:http2";

let calls = 0;
createServer((request, response) => {
  request.resume().on("end", () => {
    if (calls++) {
      response.addTrailers({ "grpc-status": request.headers.te === "trailers" ? "0" : "3" });
    }
    response.setHeader("content-type", "application/grpc");
    response.end("\0\0\0\0\0");
  });
}).listen(Number(process.argv[2]), "127.0.0.1");
