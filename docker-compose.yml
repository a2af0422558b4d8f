services:
  gateway:
    image: nginx:1.28.0-alpine
    ports:
      # Loopback only, because the gateway has no authentication until you add it.
      - "127.0.0.1:8080:8080"
    volumes:
      - ./deploy/nginx.conf:/etc/nginx/conf.d/default.conf:ro
    depends_on:
      pricer:
        condition: service_healthy
        restart: true
    restart: unless-stopped

  pricer:
    build: .
    deploy:
      replicas: 3
      resources:
        limits:
          memory: 1g
    read_only: true
    tmpfs:
      - /tmp
    cap_drop:
      - ALL
    # Longer than PRICER_SHUTDOWN_SECONDS, so that requests under way can finish.
    stop_grace_period: 100s
    restart: unless-stopped
