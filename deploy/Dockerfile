# From the repository's root: docker build --file deploy/Dockerfile --tag foulwatch:0.2.0 .

# Debian keeps only the newest version of a package, so a pinned one would soon break the build.
# hadolint global ignore=DL3008

FROM rust:1.95-slim-bookworm AS build
# Without libcurl's headers, librdkafka leaves OIDC out.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends g++ libcurl4-openssl-dev libssl-dev make pkg-config \
    && rm -rf /var/lib/apt/lists/*
WORKDIR /source
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry,sharing=locked \
    --mount=type=cache,target=/source/target,sharing=locked \
    cargo build --release --locked --package foulwatch \
    && cp target/release/foulwatch /usr/local/bin/

FROM debian:bookworm-slim
LABEL org.opencontainers.image.title="foulwatch" org.opencontainers.image.licenses="Apache-2.0"
# `run` writes nothing. The directory is for a volume with the files of `load`, `analyze` or `export`.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates libcurl4 libssl3 tzdata \
    && rm -rf /var/lib/apt/lists/* \
    && groupadd --gid 10001 foulwatch \
    && useradd --no-log-init --uid 10001 --gid 10001 --home-dir /data --shell /usr/sbin/nologin foulwatch \
    && install --directory --owner 10001 --group 10001 /data
COPY --from=build /usr/local/bin/foulwatch /usr/local/bin/
COPY LICENSE /usr/share/doc/foulwatch/
# Kubernetes can verify runAsNonRoot only for a number.
USER 10001:10001
WORKDIR /data
ENV FOULWATCH_HTTP__LISTEN=0.0.0.0:8080
EXPOSE 8080
ENTRYPOINT ["foulwatch"]
CMD ["run"]
