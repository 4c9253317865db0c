# One DM634 on a Raspberry Pi: five RGB pixels and a red work light.
# For the wiring, see docs/dm63x.md.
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
    # The chip runs on 3.3 V and the LEDs on 5 V, with their grounds joined. The series resistors
    # leave about 1.3 V on a lit output's pin. With much more, a good LED is reported as shorted.
    power:
      supply_v: 3.3
      led_supply_v: 5
      led_forward_v: [2.0, 3.0, 3.0]
      led_series_ohms: [82, 33, 33]
      package: sop24

lights:
  - id: wash
    name: Wash
    type: rgb
    count: 5
    dmx: {universe: 1, address: 1}
  - id: work
    name: Work light
    output: 15
