data_dir: data
api: {listen: "127.0.0.1:0"}
inputs:
  net: {type: syslog, tcp: "127.0.0.1:0", timezone: Europe/Berlin}
  otel: {type: otlp, http: "127.0.0.1:0"}
  app: {type: tail, paths: [app.log], attrs: {env: prod}, multiline: auto}
stores:
  errors: {filter: level=error}
  main: {filter: "*", indexed_fields: [status, duration_ms]}
outputs:
  copy: {type: file, store: main, path: copy.log, format: raw}
