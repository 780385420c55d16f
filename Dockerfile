# Any base with glibc, Python 3.11 to 3.15 as `python`, and its venv module.
ARG BASE_IMAGE=python:3.12-slim

FROM ${BASE_IMAGE} AS build
ENV PATH=/opt/nullcline/bin:$PATH PIP_NO_CACHE_DIR=1
COPY requirements.txt scripts/machines.py scripts/compile-cyrk.sh /source/
RUN python /source/machines.py \
    && python -m venv /opt/nullcline && pip install -r /source/requirements.txt \
    && sh /source/compile-cyrk.sh /source/requirements.txt
COPY pyproject.toml README.md LICENSE /source/
COPY nullcline /source/nullcline
COPY scripts/slim-image.sh /source/
RUN pip install --no-deps /source && sh /source/slim-image.sh

FROM ${BASE_IMAGE}
COPY --from=build /opt/nullcline /opt/nullcline
# Kernels are compiled for any processor of this architecture, so the image can move.
ENV PATH=/opt/nullcline/bin:$PATH PORT=8050 PYTHONUNBUFFERED=1 \
    NULLCLINE_KERNEL_CACHE=/opt/kernels NUMBA_CPU_NAME=generic
COPY scripts/try-image.py /opt/
RUN python /opt/try-image.py \
    && chmod -R a+rX /opt/kernels
# SALib's imports want a folder that can be written to, and a read-only container still has this.
ENV TMPDIR=/dev/shm
USER 10001:10001
EXPOSE 8050
HEALTHCHECK --interval=20s --timeout=5s --start-period=20s CMD ["python", "-c", \
    "import os, urllib.request as r; r.build_opener(r.ProxyHandler({})).open(f'http://127.0.0.1:{os.environ[\"PORT\"]}/healthz', timeout=4)"]
CMD ["gunicorn", "-c", "python:nullcline.server.gunicorn_config"]
