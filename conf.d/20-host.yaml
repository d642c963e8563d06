# Collects the host's own logs. Reading them requires the groups systemd-journal and adm, which the service has.
inputs:
  journal:
    type: journal
  files:
    type: tail
    paths: ["/var/log/*.log", "/var/log/*/*.log"]
    exclude:
      # A syslog daemon fills these files from the journal, so reading them would store each line twice.
      # On a host without a journal, remove the next line and add /var/log/syslog to the paths.
      - "/var/log/{auth,cron,daemon,kern,mail,user,ufw}.log"
      - "/var/log/private/**"   # only root may read this directory of systemd's
    leftovers: true       # skip the files that another tail input names
    ignore_older: 30d
    multiline: auto
