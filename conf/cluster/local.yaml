# Worker processes on this machine.
workers: null
dashboard: 127.0.0.1:8787
timeout: 120
