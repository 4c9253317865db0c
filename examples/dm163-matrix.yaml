# An 8 x 8 RGB matrix, such as the Colors Shield: one DM163, with a 16 MHz PWM clock on the board.
# For the wiring, see docs/dm163.md.
version: 1
name: Matrix

chains:
  - id: matrix
    chip: dm163
    spi: /dev/spidev0.0
    pins: {latch: 25, select: 24, reset: 23}
    pwm_clock: 16 MHz
    # `rows` lists the GPIO that switches each row. With a 16 MHz clock, do not raise `refresh_hz`:
    # each row would be lit for less than one PWM period.
    matrix: {rows: [5, 6, 12, 13, 16, 19, 20, 21], refresh_hz: 105, active: high}

lights:
  - id: matrix
    name: Matrix
    type: rgb
    count: 64
    dmx: {universe: 1, address: 1}
