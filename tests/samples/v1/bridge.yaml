# Format version 1. Every later release has to open this folder as it is, so never edit it.
version: 1
name: Stage left
discovery: false
api: {host: 0.0.0.0, port: 8163}
artnet: {host: 0.0.0.0, port: 6454, first_port_address: 0, priority: 100, locked: false, allow: [10.0.0.0/8]}
sacn: {host: 0.0.0.0, port: 5568, multicast: true}
on_loss: {hold_s: forever, then: home, fade_s: 2}
chains:
  - id: bar
    chip: dm634
    count: 3
    spi: simulated
    speed_hz: 8 MHz
    gpio: /dev/gpiochip0
    pins: {latch: 25}
    readback: true
    rext_ohms: 2k2
    current_ma: 15
    heat: {dim_to: 0.5, recover_s: 60}
    power: {supply_v: 5, led_supply_v: 5, led_forward_v: [2, 3, 3], package: sop24, budget_ma: 600}
  - {id: cove, chip: dm164, spi: simulated, pwm_clock: 16 MHz, pwm_bits: 14, white_balance: [1, 0.8, 0.7]}
  - {id: sign, chip: dm163, spi: simulated, bank0: image, on_stop: hold}
lights:
  - {id: wash, name: Wash, chain: bar, type: rgb, outputs: [2, 1, 0], count: 2, dmx: {universe: 1, address: 1, bits: 8}, curve: linear}
  - {id: house, chain: cove, type: cct, output: 0, kelvin: {cold: 6000, warm: 3000}, curve: 2.2, on_start: restore}
