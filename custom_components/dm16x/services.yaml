set_pixels:
  target:
    entity:
      integration: dm16x
      domain: light
  fields:
    colors:
      required: true
      example: "[[255, 0, 0], [0, 0, 255]]"
      selector:
        object:
    first_pixel:
      default: 0
      selector:
        number:
          min: 0
          max: 524287
          mode: box
    transition:
      selector:
        number:
          min: 0
          max: 300
          unit_of_measurement: seconds

scroll_message:
  target:
    entity:
      integration: dm16x
      domain: notify
  fields:
    message:
      required: true
      example: The washing is done
      selector:
        text:
    rgb_color:
      selector:
        color_rgb:
    repeat:
      default: 1
      selector:
        number:
          min: 1
          max: 100
          mode: box
    speed:
      selector:
        number:
          min: 0.1
          max: 10
          step: 0.1

fade_master:
  target:
    entity:
      integration: dm16x
      domain: number
  fields:
    level:
      required: true
      example: 30
      selector:
        number:
          min: 0
          max: 100
          step: 0.1
          unit_of_measurement: "%"
    transition:
      required: true
      example: 60
      selector:
        number:
          min: 0
          max: 3600
          mode: box
          unit_of_measurement: seconds

self_test:
  target:
    entity:
      integration: dm16x
      domain: button
  fields:
    force:
      default: false
      selector:
        boolean:

store_scene:
  fields:
    config_entry_id:
      required: true
      selector:
        config_entry:
          integration: dm16x
    name:
      required: true
      example: Interval
      selector:
        text:
    lights:
      selector:
        entity:
          multiple: true
          filter:
            integration: dm16x
            domain: light

rename_scene:
  target:
    entity:
      integration: dm16x
      domain: scene
  fields:
    name:
      required: true
      selector:
        text:

delete_scene:
  target:
    entity:
      integration: dm16x
      domain: scene
