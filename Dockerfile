FROM python:3.13-slim

WORKDIR /src
COPY . .
RUN pip install --no-cache-dir .
# The user owns the data and nothing else.
RUN useradd --uid 10001 --user-group --no-log-init fsp && install -d -o fsp -g fsp /data

USER 10001
# The default database is fsp.db in the current folder.
WORKDIR /data
VOLUME /data

# Beyond loopback the server refuses to start without FSP_TOKEN or --no-auth.
ENV FSP_HOST=0.0.0.0
ENV FSP_PORT=8000
EXPOSE 8000

HEALTHCHECK --interval=15s --timeout=10s --start-period=30s \
  CMD ["python", "-I", "-c", "import http.client as h, os; c = h.HTTPConnection('127.0.0.1', int(os.environ['FSP_PORT'])); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]

CMD ["fsp", "serve"]
