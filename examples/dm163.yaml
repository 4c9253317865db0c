# Eight RGB pixels on one DM163, which gets its PWM clock from GPIO 18 of a Raspberry Pi.
# For the wiring, see docs/dm163.md.
version: 1
name: Sign

chains:
  - id: sign
    chip: dm163
    spi: /dev/spidev0.0
    pins: {latch: 25, select: 24, reset: 23, enable: 22}
    readback: true
    pwm_clock: {hz: 10 MHz, gpio: 18}
    rext_ohms: 2k7
    # Uses the chip's dot correction for finer steps near black.
    bank0: image

lights:
  - id: sign
    name: Sign
    type: rgb
    count: 8
    dmx: {universe: 1, address: 1}
