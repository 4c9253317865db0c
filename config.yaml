# The Home Assistant app. This file and the Dockerfile stand at the top of the repository, because
# the Supervisor builds an app from the folder that holds them, and the build needs the source.
name: DM16x bridge
slug: dm16x_bridge
version: "0.1.0"
description: Drives SiTI DM163, DM164, DM633 and DM634 LED chips from consoles and Home Assistant
arch: [aarch64, amd64]
startup: services

# Consoles find the bridge by broadcast and multicast.
host_network: true
gpio: true
realtime: true
devices:
  - /dev/spidev0.0
  - /dev/spidev0.1
  - /dev/spidev1.0
  - /dev/spidev2.0
  - /dev/spidev3.0
  - /dev/spidev4.0
  - /dev/spidev5.0
  - /dev/spidev6.0
  - /dev/gpiochip0
  - /dev/gpiochip1
  - /dev/gpiochip4

ingress: true
ingress_port: 0  # The Supervisor chooses one, since the host's ports are shared.
panel_icon: mdi:led-strip-variant
panel_title: DM16x
discovery: [dm16x]
