# FRAMEGAUGE_API_KEY and REDIS_PASSWORD come from the environment, or from a .env file.
#   docker compose up --build --scale worker=4
#   docker compose --profile gpu up --build
name: framegauge

x-shared: &shared
  FRAMEGAUGE_REDIS_URL: redis://:${REDIS_PASSWORD:?choose a password of letters and digits}@redis:6379/0
  FRAMEGAUGE_STORE_URL: file:///data/store
  # Where jobs may read files by URL. Mount a file:// root under `volumes` below, as in "/srv/masters:/masters:ro".
  FRAMEGAUGE_SOURCE_ROOTS: ""
  # A worker whose GPU stays away for this long exits, and is restarted.
  FRAMEGAUGE_DEVICE_WAIT_SECONDS: "300"

x-framegauge: &framegauge
  image: framegauge:cpu
  restart: unless-stopped
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes: ["data:/data"]

x-worker: &worker
  <<: *framegauge
  command: [worker]
  environment: *shared
  # On SIGINT a worker hands its job back to the queue and stops at once.
  stop_signal: SIGINT
  depends_on:
    api: {condition: service_healthy}

services:
  api:
    <<: *framegauge
    build: {context: ., target: cpu}
    command: [serve, --host, 0.0.0.0, --workers, "0"]
    environment:
      <<: *shared
      FRAMEGAUGE_API_KEY: ${FRAMEGAUGE_API_KEY:?choose an API key}
    ports: ["127.0.0.1:8000:8000"]
    stop_grace_period: 20s
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 10s
      start_period: 2m
    depends_on:
      redis: {condition: service_healthy}

  worker:
    <<: *worker
    # `api` builds the image. Two builds of one name would race.
    pull_policy: never

  gpu-worker:
    <<: *worker
    profiles: [gpu]
    image: framegauge:cuda
    build: {context: ., target: cuda}
    deploy:
      resources:
        reservations:
          devices:
            - {driver: nvidia, count: 1, capabilities: [gpu]}

  redis:
    image: redis:8-alpine
    user: redis
    restart: unless-stopped
    # The settings go in by stdin, which keeps the password off the command line.
    command:
      - sh
      - -c
      - |
        exec redis-server - <<EOF
        appendonly yes
        maxmemory-policy noeviction
        requirepass "$$REDISCLI_AUTH"
        EOF
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?choose a password of letters and digits}
    volumes: ["redis:/data"]
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s

volumes:
  data:
  redis:
