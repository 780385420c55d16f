# Two replicas, on ports 8050 and 8051, that share one cache. Any balancer can stand before them.
#   NULLCLINE_CACHE_SECRET=$(openssl rand -hex 32) docker compose up --build
services:
  nullcline:
    build: .
    deploy:
      replicas: 2
    ports:
      - "8050-8051:8050"
    environment:
      NULLCLINE_REDIS_URL: redis://redis:6379/0
      NULLCLINE_CACHE_SECRET: ${NULLCLINE_CACHE_SECRET:?set it to a long random text}
    read_only: true
    cap_drop: [ALL]
    restart: unless-stopped
    depends_on: [redis]

  redis:
    image: redis:7-alpine
    command: ["redis-server", "--save", "", "--maxmemory", "256mb", "--maxmemory-policy", "allkeys-lru"]
    read_only: true
    restart: unless-stopped
