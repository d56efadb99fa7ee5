# `deploy/testbed image` builds the static binary on the host, and puts it in the build context.
FROM scratch
COPY cliffless /cliffless
USER 65532:65532
ENTRYPOINT ["/cliffless"]
CMD ["--help"]
