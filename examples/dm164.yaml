# Sixteen RGB pixels on two DM164s, which get their PWM clock from a 16 MHz oscillator.
# For the wiring, see docs/dm164.md.
version: 1
name: Cyc

chains:
  - id: cyc
    chip: dm164
    count: 2
    spi: /dev/spidev0.0
    pins: {latch: 25, select: 24, enable: 22, alarm: 27}
    readback: true
    pwm_clock: 16 MHz
    rext_ohms: [3k9, 3k9, 3k9]
    current_ma: 20
    # Green and blue get less of that current than red, so that all three at full make white.
    white_balance: [1, 0.8, 0.7]

lights:
  - id: cyc
    name: Cyc
    type: rgb
    count: 16
    dmx: {universe: 1, address: 1, bits: 16}
