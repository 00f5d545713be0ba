# From the repository's root:  docker build --file deploy/Dockerfile --tag tickgate .
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY bench bench
COPY gateway gateway
COPY rules rules
COPY tickgate tickgate
RUN python -m venv /opt/tickgate \
    && /opt/tickgate/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim-bookworm
COPY --from=build /opt/tickgate /opt/tickgate
RUN useradd --uid 10001 --no-create-home --home-dir /var/lib/tickgate tickgate \
    && install --directory --owner tickgate --mode 700 /var/lib/tickgate
# The kernel is compiled for the processor that it finds, at the first start, and kept in the volume.
ENV PATH=/opt/tickgate/bin:$PATH TICKGATE_CACHE=/var/lib/tickgate/cache
USER 10001
WORKDIR /var/lib/tickgate
VOLUME /var/lib/tickgate
EXPOSE 9878 9464
ENTRYPOINT ["tickgate"]
CMD ["run", "/etc/tickgate/gateway.toml"]
