# Stands in for a user's image: a shell, kubectl and Helm, and no library that they do not need.
FROM scratch
COPY busybox /bin/
RUN ["/bin/busybox", "--install", "-s", "/bin"]
RUN mkdir -m 1777 /tmp
COPY libraries/ /
COPY kubectl helm /usr/local/bin/
COPY kubeconfig.yaml pod.yaml /
ENV PATH=/usr/local/bin:/bin HOME=/root
