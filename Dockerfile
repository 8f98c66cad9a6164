# docker build -t stpod .
# docker run --rm --user "$(id -u):$(id -g)" -v "$PWD:/results" stpod
# docs/install.md has more. Debian 13 is the first release with Python 3.12 or newer.
ARG BASE=docker.io/library/debian:13-slim
FROM --platform=linux/amd64 $BASE

# One layer, since a file that a later layer deletes still takes its room in the image.
COPY . /opt/stpod
RUN PIP_NO_CACHE_DIR=1 bash /opt/stpod/scripts/install.sh \
    && bash /opt/stpod/scripts/slim_image.sh \
    && useradd --uid 1000 stpod \
    && install -d -m 1777 /home/stpod /results

# Any --user can write to HOME, where FFCx keeps its compiled forms.
ENV PATH=/opt/stpod/.venv/bin:$PATH HOME=/home/stpod LANG=C.UTF-8
USER stpod
WORKDIR /results
CMD ["stpod", "demo"]
