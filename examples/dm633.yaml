# Three DM633s at 5 V behind level shifters, trimmed, with a budget and protection from heat.
version: 1
name: Cove

chains:
  - id: cove
    chip: dm633
    count: 3
    spi: /dev/spidev0.0
    pins: {latch: 25}
    readback: true
    rext_ohms: 2k2
    current_ma: 18
    heat: {dim_to: 50%, recover_s: 60}
    power:
      supply_v: 5
      led_supply_v: 5
      led_forward_v: [2.1, 3.0, 3.0, 3.0]
      led_series_ohms: [47, 0, 0, 0]
      package: sop24
      budget_ma: 600

lights:
  - id: cove
    name: Cove
    type: rgbw
    count: 12
    dmx: {universe: 1, address: 1, bits: 16}
