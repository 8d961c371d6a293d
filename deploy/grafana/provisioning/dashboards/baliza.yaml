apiVersion: 1
providers:
  - name: Baliza
    type: file
    options:
      path: /etc/grafana/dashboards
