blueprint:
  name: House lights when the show ends
  description: Fades lights up once the console has been silent for a while.
  domain: automation
  input:
    console:
      name: Console sensor
      selector:
        entity:
          filter:
            integration: dm16x
            domain: binary_sensor
            device_class: running
    lights:
      name: House lights
      selector:
        target:
          entity:
            domain: light
    silence:
      name: Silence before they come on
      description: Long enough that a hiccup of the network does not end the show.
      default:
        seconds: 10
      selector:
        duration:
    brightness:
      name: Brightness
      default: 80
      selector:
        number:
          min: 1
          max: 100
          unit_of_measurement: "%"

triggers:
  - trigger: state
    entity_id: !input console
    from: "on"
    to: "off"
    for: !input silence
actions:
  - action: light.turn_on
    target: !input lights
    data:
      brightness_pct: !input brightness
      transition: 3
