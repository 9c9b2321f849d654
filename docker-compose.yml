# Put CHAINPLACE_API_KEYS and POSTGRES_PASSWORD (letters and digits, as it goes into a URL) in .env,
# with API_REPLICAS and WORKER_REPLICAS for other than two of each, and any other settings. Then:
#   docker compose up --build --detach

x-settings: &settings
  CHAINPLACE_DATABASE_URL: postgresql://chainplace:${POSTGRES_PASSWORD:?put one in .env}@postgres/chainplace
  CHAINPLACE_BROKER_URL: redis://redis:6379/0
  CHAINPLACE_ALLOW_ANONYMOUS: ${CHAINPLACE_ALLOW_ANONYMOUS:-}
  CHAINPLACE_PATH_PREFIX: ${CHAINPLACE_PATH_PREFIX:-}
  CHAINPLACE_TRUSTED_PROXIES: ${CHAINPLACE_TRUSTED_PROXIES:-}
  CHAINPLACE_KEEP_ALIVE_S: ${CHAINPLACE_KEEP_ALIVE_S:-}
  CHAINPLACE_SHUTDOWN_GRACE_S: ${CHAINPLACE_SHUTDOWN_GRACE_S:-}
  CHAINPLACE_THREADS: ${CHAINPLACE_THREADS:-}
  CHAINPLACE_CONCURRENCY: ${CHAINPLACE_CONCURRENCY:-}
  CHAINPLACE_URGENT_CONCURRENCY: ${CHAINPLACE_URGENT_CONCURRENCY:-}
  CHAINPLACE_LEASE_S: ${CHAINPLACE_LEASE_S:-}
  CHAINPLACE_MAX_ATTEMPTS: ${CHAINPLACE_MAX_ATTEMPTS:-}
  CHAINPLACE_JOB_MEMORY_MB: ${CHAINPLACE_JOB_MEMORY_MB:-}
  CHAINPLACE_JOB_DEADLINE_S: ${CHAINPLACE_JOB_DEADLINE_S:-}
  CHAINPLACE_RETENTION_DAYS: ${CHAINPLACE_RETENTION_DAYS:-}
  CHAINPLACE_EVENT_RETENTION_DAYS: ${CHAINPLACE_EVENT_RETENTION_DAYS:-}
  CHAINPLACE_WEBHOOK_HOSTS: ${CHAINPLACE_WEBHOOK_HOSTS:-}
  CHAINPLACE_OIDC_ISSUER: ${CHAINPLACE_OIDC_ISSUER:-}
  CHAINPLACE_OIDC_AUDIENCE: ${CHAINPLACE_OIDC_AUDIENCE:-}
  CHAINPLACE_OIDC_TENANT_CLAIM: ${CHAINPLACE_OIDC_TENANT_CLAIM:-}
  CHAINPLACE_OIDC_ROLE_CLAIM: ${CHAINPLACE_OIDC_ROLE_CLAIM:-}
  CHAINPLACE_LOG_LEVEL: ${CHAINPLACE_LOG_LEVEL:-}
  CHAINPLACE_MAX_BODY_MB: ${CHAINPLACE_MAX_BODY_MB:-}
  CHAINPLACE_MAX_BODY_PAUSE_S: ${CHAINPLACE_MAX_BODY_PAUSE_S:-}
  CHAINPLACE_MAX_JSON_DEPTH: ${CHAINPLACE_MAX_JSON_DEPTH:-}
  CHAINPLACE_MAX_JSON_VALUES: ${CHAINPLACE_MAX_JSON_VALUES:-}
  CHAINPLACE_MAX_NODES: ${CHAINPLACE_MAX_NODES:-}
  CHAINPLACE_MAX_SERVERS: ${CHAINPLACE_MAX_SERVERS:-}
  CHAINPLACE_MAX_LINKS: ${CHAINPLACE_MAX_LINKS:-}
  CHAINPLACE_MAX_VNFS: ${CHAINPLACE_MAX_VNFS:-}
  CHAINPLACE_MAX_REQUESTS: ${CHAINPLACE_MAX_REQUESTS:-}
  CHAINPLACE_MAX_CHAIN_LENGTH: ${CHAINPLACE_MAX_CHAIN_LENGTH:-}
  CHAINPLACE_MAX_VIRTUAL_LINKS: ${CHAINPLACE_MAX_VIRTUAL_LINKS:-}
  CHAINPLACE_MAX_FABRIC_SERVERS: ${CHAINPLACE_MAX_FABRIC_SERVERS:-}
  CHAINPLACE_MAX_VMS: ${CHAINPLACE_MAX_VMS:-}
  CHAINPLACE_MAX_TABLE_MB: ${CHAINPLACE_MAX_TABLE_MB:-}
  CHAINPLACE_MAX_POPULATION_SIZE: ${CHAINPLACE_MAX_POPULATION_SIZE:-}
  CHAINPLACE_MAX_TIME_LIMIT_S: ${CHAINPLACE_MAX_TIME_LIMIT_S:-}
  CHAINPLACE_MAX_QUEUED_JOBS: ${CHAINPLACE_MAX_QUEUED_JOBS:-}

x-service: &service
  build: .
  init: true
  stop_grace_period: 30s
  restart: unless-stopped
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  api: # its health check is the image's own
    <<: *service
    environment:
      <<: *settings
      CHAINPLACE_API_KEYS: ${CHAINPLACE_API_KEYS:?put one or more in .env}
      CHAINPLACE_READ_ONLY_API_KEYS: ${CHAINPLACE_READ_ONLY_API_KEYS:-}
    deploy:
      replicas: ${API_REPLICAS:-2}

  proxy:
    image: nginx:1.26-alpine
    restart: unless-stopped
    volumes:
      - ./deploy/proxy.conf:/etc/nginx/conf.d/default.conf:ro
    ports:
      - "127.0.0.1:8000:8000"
    depends_on:
      - api

  worker:
    <<: *service
    command: ["chainplace-worker"]
    environment: *settings
    deploy:
      replicas: ${WORKER_REPLICAS:-2} # unlike --scale, it outlasts the next `up`
    healthcheck:
      test: ["CMD", "chainplace-worker", "--check"]
      interval: 30s
      timeout: 20s
      start_period: 3m

  migrate:
    build: .
    command: ["chainplace", "migrate"]
    environment: *settings
    healthcheck:
      disable: true
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:15-alpine
    restart: unless-stopped
    environment:
      POSTGRES_USER: chainplace
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?put one in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the first start runs a passing server on the Unix socket alone.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "chainplace"]
      interval: 5s
      retries: 12

  redis:
    image: redis:7-alpine
    restart: unless-stopped
    command: ["redis-server", "--appendonly", "yes"]
    volumes:
      - redis:/data
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 5s
      retries: 12

volumes:
  postgres:
  redis:
