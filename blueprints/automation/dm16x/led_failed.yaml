blueprint:
  name: Tell me when an LED fails
  description: Runs an action when a chain finds an open or shorted LED. The text is in `message`.
  domain: automation
  input:
    faults:
      name: Fault events
      description: The Fault entity of each chain to watch.
      selector:
        entity:
          multiple: true
          filter:
            integration: dm16x
            domain: event
    tell:
      name: Action
      default:
        - action: persistent_notification.create
          data:
            title: An LED has failed
            message: "{{ message }}"
      selector:
        action:

mode: queued
max: 50
triggers:
  - trigger: state
    entity_id: !input faults
conditions:
  # When the bridge comes back, the entity shows its last event again.
  - >-
    {{ trigger.from_state is not none and trigger.from_state.state != 'unavailable'
       and trigger.to_state is not none
       and trigger.to_state.attributes.get('event_type') in ['led_open', 'led_short'] }}
actions:
  - variables:
      message: >-
        {%- set fault = trigger.to_state.attributes -%}
        {%- set state = 'open' if fault.event_type == 'led_open' else 'shorted' -%}
        {%- if fault.get('count', 1) > 1 -%}
        {{ fault.count }} LEDs are {{ state }}, from output {{ fault.output }} on.
        {%- else -%}
        {%- if fault.light -%}
        The {{ fault.color }} LED of pixel {{ fault.pixel }} of {{ fault.light }}
        {%- else -%}
        An unused LED
        {%- endif %} (output {{ fault.output }}) is {{ state }}.
        {%- endif -%}
  - sequence: !input tell
