# One DM634 on a Raspberry Pi: five RGB pixels and a work light.
version: 1
name: Stage left

chains:
  - id: bar
    chip: dm634
    count: 1
    spi: /dev/spidev0.0
    pins: {latch: 25}
    readback: true
    rext_ohms: 2k2

lights:
  - id: wash
    name: Wash
    type: rgb
    count: 5
    dmx: {universe: 1, address: 1}
  - id: work
    name: Work light
    output: 15
