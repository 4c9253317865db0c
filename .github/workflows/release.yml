name: Release
on:
  push:
    tags: ["v*"]
  workflow_dispatch:
permissions:
  contents: read
env:
  DM16X_MAINTAINER: ${{ vars.DM16X_MAINTAINER }}

jobs:
  check:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - if: github.ref_type == 'tag'
        run: scripts/release-check "$GITHUB_REF_NAME"

  packages:
    needs: check
    strategy:
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
        debian: [bookworm, trixie]
    runs-on: ${{ matrix.runner }}
    # The check makes a root and a network of its own, which takes privileges.
    container:
      image: debian:${{ matrix.debian }}
      options: --privileged
    steps:
      - run: apt-get update && apt-get install -y ca-certificates git python3
      - uses: actions/checkout@v4
      - run: scripts/package
      - run: scripts/package-check dist/*.deb
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.debian }}-${{ matrix.runner }}
          path: dist/

  release:
    needs: packages
    if: github.ref_type == 'tag'
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          path: dist
          merge-multiple: true
      - run: pipx run build --wheel
      - run: gh release create "$GITHUB_REF_NAME" --generate-notes dist/*
        env:
          GH_TOKEN: ${{ github.token }}
