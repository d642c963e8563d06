# Take syslog from the network. A port below 1024 needs root or CAP_NET_BIND_SERVICE.
inputs:
  devices:
    type: syslog
    udp: "[::]:514"       # IPv6 and IPv4
    tcp: "[::]:514"
    timezone: Europe/Berlin   # for devices whose timestamps have no zone
