name: Tests
on: [push, pull_request]
permissions:
  contents: read

jobs:
  tests:
    runs-on: ubuntu-latest
    # Debian has every peer as a package. The tests make network namespaces, which takes privileges.
    container:
      image: python:3.11-bookworm
      options: --privileged
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - run: .ci/run
