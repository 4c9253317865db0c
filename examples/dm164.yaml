# Two DM164s with a 16 MHz oscillator on GCK, balanced to white.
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
    white_balance: [1, 0.8, 0.7]

lights:
  - id: cyc
    name: Cyc
    type: rgb
    count: 16
    dmx: {universe: 1, address: 1, bits: 16}
