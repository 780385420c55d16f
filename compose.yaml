# Two replicas, on ports 8050 and 8051. Any balancer can stand before them.
# They share one cache if they share a secret:
#   echo "NULLCLINE_CACHE_SECRET=$(openssl rand -hex 32)" > .env
#   docker compose up --build
x-replica: &replica
  build: .
  environment:
    NULLCLINE_REDIS_URL: redis://redis:6379/0
    NULLCLINE_CACHE_SECRET: ${NULLCLINE_CACHE_SECRET:-}
  read_only: true
  cap_drop: [ALL]
  restart: unless-stopped
  depends_on: [redis]

services:
  nullcline:
    <<: *replica
    ports: ["8050:8050"]

  nullcline-2:
    <<: *replica
    ports: ["8051:8050"]

  redis:
    image: redis:7-alpine
    command: ["redis-server", "--save", "", "--maxmemory", "256mb", "--maxmemory-policy", "allkeys-lru"]
    read_only: true
    restart: unless-stopped
