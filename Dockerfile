FROM python:3.12-slim-bookworm AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PATH=/opt/qhedge/bin:$PATH
WORKDIR /source
COPY requirements.txt .
RUN python -m venv /opt/qhedge && pip install --requirement requirements.txt
COPY pyproject.toml README.md ./
COPY solver solver
COPY service service
RUN pip install --no-deps .

FROM python:3.12-slim-bookworm
ENV PATH=/opt/qhedge/bin:$PATH PYTHONUNBUFFERED=1
RUN useradd --uid 10001 --no-create-home qhedge
COPY --from=build /opt/qhedge /opt/qhedge
USER 10001
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000, timeout=3); c.request('GET', '/healthz'); assert c.getresponse().status == 200"]
CMD ["qhedge", "serve", "--host", "0.0.0.0", "--port", "8000"]
