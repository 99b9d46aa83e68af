# See docs/deploying.md. A .env beside this file sets REPO, REDIS_PASSWORD and the secrets that bot.toml names.
name: gangline

x-gangline: &gangline
  build:
    context: .
    args:
      UID: ${REPO_UID:-1000}
      GID: ${REPO_GID:-1000}
  env_file: .env
  environment:
    GANGLINE_REDIS_URL: redis://:${REDIS_PASSWORD:?Set REDIS_PASSWORD in .env}@redis:6379
  depends_on:
    redis:
      condition: service_healthy
  restart: unless-stopped
  stop_grace_period: 15s
  logging:
    driver: local

services:
  redis:
    image: redis:7.4-bookworm
    command:
      - redis-server
      - --requirepass
      - ${REDIS_PASSWORD:?Set REDIS_PASSWORD in .env}
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --maxmemory-policy
      - noeviction
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD}
    volumes:
      - redis:/data
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s
      retries: 24
    restart: unless-stopped
    logging:
      driver: local

  serve:
    <<: *gangline
    command: [serve, --no-worker, /repo]
    volumes:
      - ${REPO:?Set REPO in .env to the path of your repository}:/repo
      - data:/data
    ports:
      - "127.0.0.1:3001:3001"

  worker:
    <<: *gangline
    command: [worker, --repo, /repo, --config, /repo/.gangline/bot.toml]
    # Each worker gets a /data of its own from the image.
    volumes:
      - ${REPO:?Set REPO in .env to the path of your repository}:/repo
    # It has no HTTP server. `status` and /metrics show the workers.
    healthcheck:
      disable: true
    deploy:
      replicas: 2

volumes:
  data:
  redis:
