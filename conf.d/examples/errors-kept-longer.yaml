# Keep errors for a quarter, debug records only in memory, and the rest for two weeks.
stores:
  errors:
    filter: level=error
    retention: {max_age: 90d}
  debug:
    filter: level<=debug
    type: memory
  main:
    filter: "+"           # the records that no other store's filter matched
    retention: {max_age: 14d, max_size: 2GiB}
