name: DM16x bridge
