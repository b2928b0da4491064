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
      QHEDGE_WORKERS: ${QHEDGE_WORKERS:-2}
    healthcheck:
      disable: true  # it serves no HTTP, and exits if one of its lanes dies
    stop_grace_period: 60s

  redis:
    image: redis:7.4-alpine
    # Surfaces have a TTL and the queue has none, so only surfaces are evicted.
    command: ["redis-server", "--maxmemory", "1gb", "--maxmemory-policy", "volatile-lru", "--save", ""]
    restart: unless-stopped
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 5s
