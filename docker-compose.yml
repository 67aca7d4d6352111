# PostgreSQL, a server and a fitter. docs/guides/operations.md#docker has the steps.
x-password: &password ${GSA_DB_PASSWORD:?choose a password for the database and put it in .env}

x-gsa: &gsa
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    GSA_DATABASE: postgresql://gsa@db/gsa
    PGPASSWORD: *password # apart from the URL, where some characters would need escaping
  depends_on:
    db:
      condition: service_healthy

x-probing: &probing
  interval: 10s
  timeout: 5s
  retries: 3
  start_period: 60s

services:
  db:
    image: postgres:15
    restart: unless-stopped
    shm_size: 256m
    environment:
      POSTGRES_USER: gsa
      POSTGRES_DB: gsa
      POSTGRES_PASSWORD: *password
    volumes:
      - runs:/var/lib/postgresql/data
    healthcheck:
      <<: *probing
      # Over TCP: while the image sets up a new database, a temporary server answers on the socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=gsa, --dbname=gsa]

  server:
    <<: *gsa
    command: [gsa, serve, --fitters, "0"]
    ports:
      - ${GSA_PUBLISH:-127.0.0.1:8000}:8000
    healthcheck:
      <<: *probing
      test: [CMD, python, -c, &probe "import httpx, sys; httpx.get(sys.argv[1], trust_env=False).raise_for_status()", "http://127.0.0.1:8000/healthz"]

  fitter:
    <<: *gsa
    command: [gsa, fitter]
    healthcheck:
      <<: *probing
      # A fitter has no port. The server reports on the fitters' heartbeats.
      test: [CMD, python, -c, *probe, "http://server:8000/readyz"]

volumes:
  runs:
