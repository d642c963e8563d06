# Example alerts for Prometheus. Name this file under rule_files.
groups:
  - name: logyard
    rules:
      - alert: LogyardLosesRecords
        expr: >
          increase(logyard_input_losses_total[10m]) > 0
          or increase(logyard_store_losses_total[10m]) > 0
          or increase(logyard_output_losses_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has lost, cut or refused records; `logyard status` says which and why"

      - alert: LogyardOutputLags
        expr: logyard_output_lag_seconds > 600
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The output {{ $labels.output }} of {{ $labels.instance }} is {{ $value | humanizeDuration }} behind"

      - alert: LogyardDiskFillsUp
        expr: logyard_disk_free_bytes / logyard_disk_size_bytes < 0.1 and predict_linear(logyard_disk_free_bytes[1h], 86400) < 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The disk of {{ $labels.instance }} will be full within a day; free some, or lower retention.max_size"

      - alert: LogyardCannotWrite
        expr: logyard_stalled == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot write; its /health says why"

      - alert: LogyardReloadFailed
        expr: logyard_reload_failed == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not run the configuration on disk and may not restart; run `logyard check`"
