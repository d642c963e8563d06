# Keeps everything on this host, and ships warnings and errors. `logyard replay central QUERY` sends more of it later.
outputs:
  central:
    type: otlp
    store: main
    filter: level>=warn
    url: "https://logs.example.org:4318"
    compression: gzip
