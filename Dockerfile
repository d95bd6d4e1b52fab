# The wheel is compiled where there is a compiler, and installed where there is none.
FROM python:3.11-bookworm AS build
WORKDIR /source
COPY pyproject.toml setup.py README.md LICENSE ./
COPY aemi aemi
COPY exchange exchange
COPY gateways gateways
RUN python -m venv /opt/aemi \
    && /opt/aemi/bin/pip install --no-cache-dir ".[nats]" \
    && /opt/aemi/bin/aemi --version | grep -w compiled

FROM python:3.11-slim-bookworm
RUN useradd --system --uid 10001 aemi && install --directory --owner aemi /data
COPY --from=build /opt/aemi /opt/aemi
COPY config/docker /etc/aemi
ENV PATH=/opt/aemi/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 9878 8080
HEALTHCHECK --interval=5s --start-period=30s CMD ["python", "-c", "from http.client import HTTPConnection as C; c = C('127.0.0.1', 8080, 3); c.request('GET', '/healthz'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["aemi"]
CMD ["serve", "--config", "/etc/aemi/alone.toml"]
