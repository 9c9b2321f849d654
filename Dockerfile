# One image for the API, the workers and the migration step.
ARG BASE=python:3.11-slim-bookworm
FROM $BASE AS build

ENV UV_PROJECT_ENVIRONMENT=/opt/chainplace \
    UV_COMPILE_BYTECODE=1 \
    UV_NO_CACHE=1 \
    UV_PYTHON_DOWNLOADS=never
RUN pip install --no-cache-dir uv==0.13.15
WORKDIR /source
# The dependencies get a layer of their own, which a change to the code leaves cached.
COPY pyproject.toml uv.lock ./
RUN uv sync --locked --no-dev --no-install-project
COPY . .
RUN uv sync --locked --no-dev --no-editable


FROM $BASE

RUN useradd --uid 10001 --create-home chainplace \
    && install --directory --owner chainplace /var/cache/chainplace /var/lib/chainplace
COPY --from=build /opt/chainplace /opt/chainplace
ENV PATH=/opt/chainplace/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    CHAINPLACE_CACHE_DIR=/var/cache/chainplace \
    XDG_DATA_HOME=/var/lib
USER 10001
WORKDIR /var/lib/chainplace
# The cache stays writable: on another kind of processor the kernels are compiled again.
RUN chainplace warm-up

EXPOSE 8000
# The empty ProxyHandler keeps the call away from any HTTP_PROXY.
HEALTHCHECK --interval=10s --timeout=5s --start-period=3m \
    CMD ["python", "-c", "import urllib.request as http; http.build_opener(http.ProxyHandler({})).open('http://127.0.0.1:8000/readyz')"]
CMD ["chainplace", "serve", "--host", "0.0.0.0"]
