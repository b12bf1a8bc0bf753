# Keyfold with PostgreSQL, for a proxy with HTTPS on the same host. Put the settings in .env beside this file, then:
#   docker compose up --detach

name: keyfold

services:
  keyfold:
    build: ..
    restart: unless-stopped
    env_file: .env
    environment:
      INVITE_SECRET: ${INVITE_SECRET:?set it in .env, and keep a copy}
      KEYFOLD_DATABASE_URL: postgres://keyfold@postgres/keyfold
      KEYFOLD_DATABASE_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
      KEYFOLD_LISTEN: 0.0.0.0:8080
      KEYFOLD_PUBLIC_URL: ${KEYFOLD_PUBLIC_URL:-}
      KEYFOLD_SMTP_URL: ${KEYFOLD_SMTP_URL:-}
      # The host's own connections come from the network's gateway.
      KEYFOLD_TRUSTED_PROXY: ${KEYFOLD_TRUSTED_PROXY:-172.28.80.1}
    ports:
      - "127.0.0.1:8080:8080"
    volumes:
      # Backups, and the outbox if there is one.
      - keyfold:/var/lib/keyfold
    depends_on:
      postgres:
        condition: service_healthy
    # The server gives requests that have begun 20 seconds.
    stop_grace_period: 30s
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    ulimits:
      # Above --max-connections.
      nofile: 16384
      # A core dump would hold the secret.
      core: 0

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: keyfold
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # By TCP, since the server that sets a new database up listens only on a socket, and then stops.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "keyfold"]
      interval: 5s
      retries: 24

volumes:
  keyfold:
  postgres:

networks:
  default:
    ipam:
      config:
        - subnet: 172.28.80.0/24
          gateway: 172.28.80.1
