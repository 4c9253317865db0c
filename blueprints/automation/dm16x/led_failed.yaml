blueprint:
  name: Tell me when an LED fails
  description: >-
    Runs an action when a chain of driver chips finds an open or shorted LED, or when a watched
    chain is removed. Your action can use the variables `title` and `message`.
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
            title: "{{ title }}"
            message: "{{ message }}"
      selector:
        action:

mode: queued
max: 50
triggers:
  - trigger: state
    entity_id: !input faults
conditions:
  - alias: The entity has gone, or has a new event of a failed LED
    condition: template
    # The entity shows its last event again when the bridge comes back, and when it is renamed.
    # Neither is a new event.
    value_template: >-
      {% set old, new = trigger.from_state, trigger.to_state %}
      {{ new is none
         or (old is not none and old.state != 'unavailable'
             and new.attributes.get('event_type') in ['led_open', 'led_short']
             and (new.state != old.state
                  or new.attributes.event_type != old.attributes.get('event_type'))) }}
actions:
  - variables:
      is_run_by_hand: "{{ trigger.to_state is not defined }}"
      title: >-
        {%- if is_run_by_hand -%}
          A test of the LED alert
        {%- elif trigger.to_state is none -%}
          A chain is no longer watched
        {%- else -%}
          An LED has failed
        {%- endif -%}
      message: >-
        {%- if is_run_by_hand -%}
          This is how you will be told when an LED fails.
        {%- elif trigger.to_state is none -%}
          {{ trigger.entity_id }} no longer exists, so you will not hear of its LEDs.{{ ' ' -}}
          If the chain has a new id, choose its Fault entity in this automation.
        {%- else -%}
          {%- set chain = device_name(trigger.entity_id) -%}
          {%- set fault = trigger.to_state.attributes -%}
          {%- set state = 'open' if fault.event_type == 'led_open' else 'shorted' -%}
          {%- if fault.get('count', 1) > 1 -%}
            {%- set listed = fault.outputs[:10] -%}
            {{ fault.count }} LEDs of {{ chain }} are {{ state }}:{{ ' ' -}}
            outputs {{ listed | join(', ') }}{{ ' and more' if fault.count > listed | length }}.
          {%- else -%}
            {%- if fault.get('led') -%}
              The {{ fault.led }} of {{ fault.light }}
            {%- elif fault.light -%}
              An LED of {{ fault.light }}
            {%- else -%}
              An unused LED of {{ chain }}
            {%- endif %} (output {{ fault.output }}) is {{ state }}.
          {%- endif -%}
        {%- endif -%}
  - sequence: !input tell
