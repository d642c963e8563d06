# The host's own logs. Reading them takes the groups systemd-journal and adm, which the service has.
inputs:
  journal:
    type: journal
  files:
    type: tail
    paths: ["/var/log/*.log", "/var/log/*/*.log"]
    exclude:
      # A syslog daemon copies these from the journal. On a host without one, drop this line and add /var/log/syslog.
      - "/var/log/{auth,cron,daemon,kern,mail,user,ufw}.log"
      - "/var/log/private/**"   # systemd keeps this directory to itself
    leftovers: true       # not the files that a tail input of yours names
    ignore_older: 30d
    multiline: auto
