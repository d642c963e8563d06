# Keep every record on this host, and forward the warnings and errors.
# `logyard replay central QUERY` sends other records later, when you need them.
outputs:
  central:
    type: otlp
    store: main
    filter: level>=warn
    url: "https://logs.example.org:4318"
    compression: gzip
