version: 1
name: Demo
discovery: $lan
api: {host: $host, port: $api_port}
artnet: {host: $host, port: $artnet_port}
sacn: {host: $host, port: $sacn_port, multicast: $lan}
on_loss: {hold_s: 2, then: home, fade_s: 2}

chains:
  - id: matrix
    name: Matrix
    chip: dm163
    count: 3
    spi: simulated
    pwm_clock: 20 MHz
    rext_ohms: 2k7
    matrix: {rows: [5, 6, 12, 13, 16, 19, 20, 21], refresh_hz: 100}
  - {id: bar, name: Bar, chip: dm634, count: 3, spi: simulated, rext_ohms: 2k2}
  - {id: cove, name: Cove, chip: dm164, spi: simulated, pwm_clock: 16 MHz, rext_ohms: 3k9}
  - {id: sign, name: Sign, chip: dm163, spi: simulated, pwm_clock: 8 MHz, rext_ohms: 2k7}
  - {id: room, name: Room, chip: dm633, spi: simulated, rext_ohms: 2k2}

lights:
  - {id: matrix, name: Matrix, chain: matrix, type: rgb, count: 192}
  - {id: wash, name: Wash, chain: bar, type: rgb, count: 16, dmx: {universe: 1, address: 1}}
  - {id: cove, name: Cove, chain: cove, type: rgb, count: 8, dmx: {universe: 1, address: 49}}
  - {id: sign, name: Sign, chain: sign, type: rgb, count: 8, dmx: {universe: 1, address: 73}}
  - {id: candles, name: Candles, chain: room, type: rgbw, count: 3, dmx: {universe: 1, address: 97}}
  - {id: house, name: House, chain: room, type: cct, count: 2, dmx: {universe: 1, address: 109}}
