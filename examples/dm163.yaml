# One DM163, clocked by the Raspberry Pi's PWM on GPIO 18, with both banks as the image.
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
    bank0: image

lights:
  - id: sign
    name: Sign
    type: rgb
    count: 8
    dmx: {universe: 1, address: 1}
