# An 8 x 8 RGB matrix on a DM163 with its own 16 MHz clock, as on a Colors Shield.
version: 1
name: Matrix

chains:
  - id: matrix
    chip: dm163
    spi: /dev/spidev0.0
    pins: {latch: 25, select: 24, reset: 23}
    pwm_clock: 16 MHz
    # At 16 MHz, a faster scan would light each row for less than one PWM period.
    matrix: {rows: [5, 6, 12, 13, 16, 19, 20, 21], refresh_hz: 105, active: high}

lights:
  - id: matrix
    name: Matrix
    type: rgb
    count: 64
    dmx: {universe: 1, address: 1}
