# Any base with Python 3.11 or later as `python`, and its venv module.
ARG BASE_IMAGE=python:3.12-slim

FROM ${BASE_IMAGE} AS build
ENV PATH=/opt/nullcline/bin:$PATH PIP_NO_CACHE_DIR=1
COPY requirements.txt /source/
RUN python -m venv /opt/nullcline && pip install -r /source/requirements.txt
COPY pyproject.toml README.md LICENSE /source/
COPY nullcline /source/nullcline
# The libraries' own tests, and Plotly's notebook widgets, are never used.
RUN pip install --no-deps /source \
    && pip uninstall -y pip \
    && cd /opt/nullcline/lib/python3*/site-packages \
    && find numba numpy pandas scipy sympy matplotlib -type d -name tests -prune -exec rm -r {} + \
    && find dash -name '*.map' -delete \
    && rm -rf plotly/labextension plotly/package_data/widgetbundle.js /opt/nullcline/share

FROM ${BASE_IMAGE}
COPY --from=build /opt/nullcline /opt/nullcline
# Kernels are compiled for any processor of this architecture, so the image can move.
ENV PATH=/opt/nullcline/bin:$PATH PORT=8050 PYTHONUNBUFFERED=1 \
    NULLCLINE_KERNEL_CACHE=/opt/kernels NUMBA_CPU_NAME=generic
RUN python -c "from nullcline.solver.warming import warm_up; warm_up()" \
    && chmod -R a+rX /opt/kernels
# SALib's imports want a folder that can be written to, and a read-only container still has this.
ENV TMPDIR=/dev/shm
USER 10001:10001
EXPOSE 8050
HEALTHCHECK --interval=20s --timeout=5s --start-period=20s CMD ["python", "-c", \
    "import os, urllib.request as r; r.build_opener(r.ProxyHandler({})).open(f'http://127.0.0.1:{os.environ[\"PORT\"]}/healthz', timeout=4)"]
CMD ["gunicorn", "-c", "python:nullcline.gunicorn_config"]
