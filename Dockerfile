# The server, with the app inside. docs/operations.md says how to run it, and what of this has been tried.
# The last stage's RUN step was also tried once, in a fresh Debian 12 root. The build stage and the base
# images were not, nor were Compose's network, volumes and limits.

FROM node:22-bookworm-slim AS node

FROM rust:1.95-bookworm AS build
COPY --from=node /usr/local/ /usr/local/
WORKDIR /source
COPY . .
RUN cargo xtask dist

FROM debian:bookworm-slim
# The authorities are for mail servers and identity providers, and curl is for the health check.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates curl \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin keyfold \
    && install -d -o keyfold -g keyfold -m 0700 /var/lib/keyfold
COPY --from=build /source/target/dist/keyfold /usr/local/bin/keyfold

ENV KEYFOLD_LISTEN=0.0.0.0:8080
ENV KEYFOLD_DATA_DIR=/var/lib/keyfold
ENV MALLOC_ARENA_MAX=2
USER 10001:10001
VOLUME /var/lib/keyfold
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["curl", "--fail", "--silent", "--show-error", "--noproxy", "*", "http://127.0.0.1:8080/readyz"]
ENTRYPOINT ["keyfold"]
CMD ["serve"]
