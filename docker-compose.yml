# The service on PostgreSQL. It needs FSP_TOKEN and POSTGRES_PASSWORD: see docs/operations.md.
services:
  fsp:
    build: .
    restart: unless-stopped
    depends_on:
      postgres:
        condition: service_healthy
    environment:
      FSP_TOKEN: ${FSP_TOKEN:?set FSP_TOKEN to a long random text}
      FSP_WORKERS: ${FSP_WORKERS:-2}
      FSP_DATABASE_URL: postgresql://fsp@postgres/fsp
      # Outside the URL, a password needs no escaping.
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD to a long random text}
    ports:
      - "${FSP_PUBLISH:-127.0.0.1:8000}:8000"

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: fsp
      POSTGRES_DB: fsp
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD to a long random text}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the temporary server of the first start answers on the socket only.
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=fsp"]
      interval: 5s
      retries: 12

volumes:
  postgres:
