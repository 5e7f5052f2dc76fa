apiVersion: 1
providers:
  - name: foulwatch
    folder: foulwatch
    type: file
    options: {path: /etc/foulwatch/dashboards}
