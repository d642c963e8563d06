# Follow nginx's logs. Try: logyard query 'status>=500 last=1h'
inputs:
  nginx:
    type: tail
    paths: ["/var/log/nginx/*.log"]
    attrs: {app: nginx}

stores:
  main:
    retention: {max_size: 2GiB}
    indexed_fields: [status]
