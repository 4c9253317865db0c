blueprint:
  name: Test every night
  description: >-
    Runs a chain's self-test at a set time, unless a console is live. The test flashes each LED.
    If it does not pass, an action runs, with the test's answer in `result`.
  domain: automation
  input:
    self_test:
      name: Self-test button
      selector:
        entity:
          filter:
            integration: dm16x
            domain: button
            device:
              manufacturer: SiTI
    console:
      name: Console sensor
      selector:
        entity:
          filter:
            integration: dm16x
            domain: binary_sensor
            device_class: running
    at:
      name: Time
      default: "03:30:00"
      selector:
        time:
    failed:
      name: Action when the test does not pass
      default:
        - action: persistent_notification.create
          data:
            title: The nightly LED test did not pass
            message: >-
              Faulty outputs: {{ result.faults | map(attribute='output') | join(', ') or 'none' }}.
              Untested: {{ result.untested }}. {{ 'A chip is too hot.' if result.hot }}
              {{ result.problem or '' }}
      selector:
        action:

triggers:
  - trigger: time
    at: !input at
conditions:
  - condition: state
    entity_id: !input console
    state: "off"
actions:
  - action: dm16x.self_test
    target:
      entity_id: !input self_test
    response_variable: answers
  - variables:
      result: "{{ answers.values() | first }}"
  - if: "{{ not result.passed }}"
    then: !input failed
