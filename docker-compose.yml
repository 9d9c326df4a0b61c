x-meshprice: &meshprice
  build: .
  init: true
  restart: unless-stopped
  environment:
    MESHPRICE_REDIS_URL: redis://redis:6379/0
  depends_on:
    redis:
      condition: service_healthy

services:
  api:
    <<: *meshprice
    command: [meshprice, api]
    environment:
      MESHPRICE_REDIS_URL: redis://redis:6379/0
      MESHPRICE_API_KEYS: ${MESHPRICE_API_KEYS:-}
      # The container listens on all its addresses, but the port is published to this host alone.
      # Before you publish it further, set keys and remove this line.
      MESHPRICE_ALLOW_NO_KEYS: "true"
    ports:
      - "127.0.0.1:8000:8000"
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import os, urllib.request as web; web.urlopen(f"http://127.0.0.1:{os.environ['MESHPRICE_PORT']}/health")
      interval: 10s
      timeout: 5s
      start_period: 20s

  worker:
    <<: *meshprice
    command: [meshprice, worker]
    healthcheck:
      test: [CMD, python, -m, workers.health]
      interval: 10s
      timeout: 5s
      start_period: 5m

  redis:
    image: valkey/valkey:9
    user: valkey
    restart: unless-stopped
    # Under `appendfsync always` a full disk would stop the server. docs/service.md weighs the choice.
    command: [valkey-server, --appendonly, "yes", --appendfsync, "no", --maxmemory, 4gb, --maxmemory-policy, noeviction]
    volumes:
      - jobs:/data
    healthcheck:
      test: [CMD, valkey-cli, ping]
      interval: 5s
      timeout: 3s

volumes:
  jobs:
