FROM python:3.11.13-slim-bookworm

WORKDIR /build
COPY pyproject.toml constraints.txt README.md ./
COPY app app
COPY contagion_pricer contagion_pricer
COPY pricing pricing
COPY schemas schemas
RUN pip install --no-cache-dir --constraint constraints.txt .

WORKDIR /
# A number, so that Kubernetes can verify runAsNonRoot.
USER 10001:10001
ENV PRICER_HOST=0.0.0.0
ENV PRICER_PORT=8000
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=3s --start-period=15s CMD ["python", "-c", "import http.client, os; link = http.client.HTTPConnection('127.0.0.1', int(os.environ['PRICER_PORT']), timeout=2); link.request('GET', '/healthz'); raise SystemExit(link.getresponse().status != 200)"]
CMD ["contagion-pricer"]
