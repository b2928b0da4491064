# docker compose up --build --scale worker=3

x-qhedge: &qhedge
  build: .
  init: true
  restart: unless-stopped
  depends_on:
    redis:
      condition: service_healthy

services:
  api:
    <<: *qhedge
    command: ["qhedge", "serve", "--host", "0.0.0.0", "--port", "8000"]
    environment:
      QHEDGE_EXECUTOR: celery
      QHEDGE_REDIS_URL: redis://redis:6379/0
      QHEDGE_API_KEYS: ${QHEDGE_API_KEYS:-}
    # Set QHEDGE_API_KEYS before publishing this beyond loopback.
    ports: ["127.0.0.1:8000:8000"]
    stop_grace_period: 30s

  worker:
    <<: *qhedge
    command: ["qhedge", "worker"]
    environment:
      QHEDGE_EXECUTOR: celery
      QHEDGE_REDIS_URL: redis://redis:6379/0
      QHEDGE_WORKERS: ${QHEDGE_WORKERS:-}
    healthcheck:
      test: ["CMD", "qhedge", "worker", "--check"]
      interval: 30s
      timeout: 15s
      start_period: 30s
    # A running job is finished first, and may take QHEDGE_SOLVE_TIMEOUT, which is 150 s.
    stop_grace_period: 160s

  redis:
    image: redis:7.4-alpine
    # Only keys with a TTL are evicted, and each of those can be made again.
    command: ["redis-server", "--maxmemory", "1gb", "--maxmemory-policy", "volatile-lru", "--save", ""]
    restart: unless-stopped
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 5s
