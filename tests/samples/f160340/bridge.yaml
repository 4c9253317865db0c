# The keys that f160340 added to format 1. Every later release has to open this folder, so never edit it.
version: 1
name: Foyer
discovery: false
ddp: {host: 0.0.0.0, port: 4048, priority: 90, first_offset: 512, allow: [10.0.0.0/8, 127.0.0.0/8]}
on_loss: {hold_s: 5, then: scene, scene: interval, fade_s: 1}
chains:
  - id: bar
    chip: dm634
    count: 3
    spi: simulated
    gpio: header
    readback: true
    unused: [46, 47]
    mirrored: true
    trims_reversed: true
    rext_ohms: 2k2
    current_ma: 15
    power: {supply_v: 5, led_supply_v: 5, led_forward_v: [2, 3, 3], led_series_ohms: [82, 33, 33], package: sop24}
  - id: cove
    chip: dm164
    spi: simulated
    pwm_clock: {hz: 20 MHz, gpio: 18}
    layout: {open: unknown, t130: unknown, t170: unknown, shutdown: unknown}
  - {id: sign, chip: dm163, spi: simulated, pwm_clock: 4 MHz, matrix: {rows: [4, 5, 6, 12, 13, 16, 19, 20]}}
lights:
  - {id: wash, name: Wash, chain: bar, type: rgb, count: 4, order: grb, curve: linear, transition_s: 0.4, dmx: {universe: 1, address: 1, slots_per_universe: 510, master: true, group: 2}}
  - {id: house, name: House, chain: cove, type: rgbw, count: 2, kelvin: {white: 3000}, dmx: {universe: 2, address: 1, mode: single}}
  - {id: panel, name: Panel, chain: sign, type: rgb, count: 64, grid: {width: 8, serpentine: true, rotate: 90, mirror: true}, dmx: {universe: 3, address: 1}}
