# Twelve RGBW pixels on three DM633s. The chips run on 5 V, so they need level shifters.
# For the wiring, see docs/dm63x.md.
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
    # That resistor gives 20.5 mA. The bridge turns the chips' current down to 18 mA.
    current_ma: 18
    # Dims the LEDs to half if a chip gets too hot.
    heat: {dim_to: 50%, recover_s: 60}
    power:
      supply_v: 5
      led_supply_v: 5
      led_forward_v: [2.1, 3.0, 3.0, 3.0]
      led_series_ohms: [47, 0, 0, 0]
      package: sop24
      # Dims all the LEDs whenever they would draw more than this together.
      budget_ma: 600

lights:
  - id: cove
    name: Cove
    type: rgbw
    count: 12
    dmx: {universe: 1, address: 1, bits: 16}
