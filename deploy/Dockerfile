# From the project's root: docker build -f deploy/Dockerfile -t rlserver:0.1.0 .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY rlserver rlserver
COPY protocols protocols
RUN python -m venv /opt/rlserver \
    && /opt/rlserver/bin/pip install --no-cache-dir ".[redis,metrics,uvloop]"

FROM python:3.11-slim
COPY --from=build /opt/rlserver /opt/rlserver
RUN useradd --uid 10001 --no-create-home rlserver \
    && install -d -o 10001 -g 10001 -m 700 /var/lib/rlserver
ENV RLSERVER_SSH=0.0.0.0:2222 \
    RLSERVER_METRICS=0.0.0.0:9100 \
    RLSERVER_AUTHORIZED_KEYS=/etc/rlserver/keys \
    RLSERVER_STATE_DIR=/var/lib/rlserver \
    RLSERVER_LOG_FORMAT=json
USER 10001:10001
# MODULE:ATTR is looked up here.
WORKDIR /app
VOLUME /var/lib/rlserver
EXPOSE 2222 9100
HEALTHCHECK CMD ["python", "-c", "import urllib.request as web; web.urlopen('http://127.0.0.1:9100/healthz')"]
ENTRYPOINT ["/opt/rlserver/bin/rlserver"]
