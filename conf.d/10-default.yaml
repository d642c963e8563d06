# The *.yaml files of this directory merge in name order, so a later one can add to this or change a single key.
# A later list replaces an earlier one, so give digesters by name: `digesters: {secrets: {type: redact, ...}}`.
# `logyard check -c conf.d` validates them, and `logyard reload` applies them. docs/options.md lists every option.

# data_dir: /var/lib/logyard
# memory_limit: 64MiB     # for queued records; senders are paused before it is reached
# sync_interval: 200ms    # a crash can lose this much of plain syslog, which has no acknowledgement

api:
  listen: "127.0.0.1:9428"

inputs:
  # Only this host can reach these addresses. To take logs from other hosts, listen on "0.0.0.0:PORT".
  syslog:
    type: syslog
    udp: "127.0.0.1:5514"
    tcp: "127.0.0.1:5514"
  otlp:
    type: otlp
    http: "127.0.0.1:4318"
    grpc: "127.0.0.1:4317"

stores:
  main:
    filter: "*"           # everything; YAML needs the quotes
    retention:
      max_age: 30d
      max_size: 2GiB      # the oldest chunks are deleted when either limit is reached
