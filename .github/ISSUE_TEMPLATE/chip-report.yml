name: Chip report
description: What "dm16x-bridge verify" found on your chips. It helps whether or not all was well.
title: "Chip report: "
body:
  - type: textarea
    id: report
    attributes:
      label: The report
      description: Stop the bridge, run "dm16x-bridge verify bridge.yaml", and paste its report.
      render: text
    validations:
      required: true
  - type: input
    id: board
    attributes:
      label: The chip and its board
      description: The marking on the package, and whether the board is bought or your own.
  - type: input
    id: supply
    attributes:
      label: Supplies
      description: The chip's voltage, the LEDs' voltage, and any level shifters.
  - type: textarea
    id: seen
    attributes:
      label: Anything else that you saw
      description: For example a flash when the bridge starts, or flicker during a self-test.
