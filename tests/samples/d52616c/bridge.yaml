# The keys that d52616c added to format 1. Every later release has to open this folder, so never edit it.
version: 1
name: Shop
discovery: false
on_loss: {hold_s: 5, then: show, show: opening, fade_s: 1}
palettes:
  brand: ["#ff0000", "#0000ff"]
player: {on_start: [take]}
triggers:
  dmx: {universe: 9, address: 1}
  list: [{scene: closed}, {show: take}, {show: opening, loop: true}]
chains:
  - {id: bar, chip: dm634, spi: simulated}
  - {id: boards, chip: dm163, count: 16, spi: simulated, pwm_clock: 20 MHz}
lights:
  - {id: window, name: Window, chain: bar, type: rgb, count: 2, curve: linear, dmx: {universe: 1, address: 1}}
  - {id: shelf, name: Shelf, chain: bar, type: rgb, count: 3, curve: linear}
  - {id: ticker, name: Ticker, chain: boards, type: rgb, count: 64, curve: linear, grid: {width: 8}}
  - {id: logo, name: Logo, chain: boards, type: rgb, count: 64, curve: linear, grid: {width: 8}}
