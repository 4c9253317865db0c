blueprint:
  name: House lights when the show ends
  description: >-
    Fades lights up once the console has been silent for a while. It does so once for each show,
    even if the bridge or Home Assistant restarts meanwhile. If it cannot, it tells you.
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
    patience:
      name: Wait before reporting trouble
      description: How long the bridge may be away, or a light stay dark, before you are told.
      default:
        minutes: 1
      selector:
        duration:
    failed:
      name: Action when the lights do not come on
      description: The text is in `message`.
      default:
        - action: persistent_notification.create
          data:
            title: The house lights have not come on
            message: "{{ message }}"
      selector:
        action:

mode: restart
variables:
  console: !input console
  lights: !input lights
  silence: !input silence
triggers:
  - id: silent
    trigger: state
    entity_id: !input console
    to: "off"
    for: !input silence
  - id: started
    trigger: homeassistant
    event: start
  - id: gone
    trigger: state
    entity_id: !input console
    from: ["on", "off"]
    to: unavailable
    for: !input patience
conditions:
  - alias: A show is on, or one has ended since this automation last ran
    condition: template
    # A show that ended over an hour before its silence was up is forgotten. Otherwise a new
    # automation would act on last week's show at the next restart.
    value_template: >-
      {% set sensor = trigger.from_state if trigger.id == 'gone' else states[console] %}
      {% set ended = as_timestamp(sensor.attributes.get('silent_since') if sensor else none, 0) %}
      {% set last_run = as_timestamp(this.attributes.get('last_triggered'), 0) %}
      {% set wait = timedelta(**silence).total_seconds() if silence is mapping
                    else as_timedelta(silence | string).total_seconds() %}
      {{ (trigger.id != 'started' and trigger.from_state is not none
          and trigger.from_state.state == 'on')
         or (ended > last_run and now().timestamp() < ended + wait + 3600) }}
actions:
  - if: "{{ trigger.id | default('') == 'gone' }}"
    then:
      - variables:
          message: >-
            The bridge has stopped answering, so the house lights are waiting. They will come on
            when it is back and the console is silent.
      - sequence: !input failed
      - if: "{{ trigger.from_state.state == 'on' }}"
        then:
          - stop: The show was still on, and its end will trigger this automation again
      - wait_template: "{{ has_value(console) }}"
  - alias: After an outage or a restart, wait for the silence afresh
    if: "{{ trigger.id | default('') in ['gone', 'started'] }}"
    then:
      - wait_template: "{{ is_state(console, 'on') }}"
        timeout: !input silence
      - if: "{{ wait.completed }}"
        then:
          - stop: The show goes on
  - action: light.turn_on
    target: !input lights
    data:
      brightness_pct: !input brightness
      transition: 3
    continue_on_error: true
  - variables:
      house_lights: >-
        {% set found = namespace(ids=[]) %}
        {% for kind, chosen in lights.items() %}
          {% for id in ([chosen] if chosen is string else chosen) %}
            {% if kind == 'entity_id' %}
              {% set found.ids = found.ids + [id] %}
            {% else %}
              {% set members = device_entities(id) if kind == 'device_id'
                               else area_entities(id) if kind == 'area_id'
                               else floor_entities(id) if kind == 'floor_id'
                               else label_entities(id)
                                    + label_devices(id) | map('device_entities') | sum(start=[])
                                    + label_areas(id) | map('area_entities') | sum(start=[]) %}
              {% set found.ids = found.ids + members | reject('is_hidden_entity') | list %}
            {% endif %}
          {% endfor %}
        {% endfor %}
        {# A group is on as soon as one member is, so its members are checked one by one. #}
        {% set ids = found.ids | select('match', 'light[.]') | list %}
        {% set existing = expand(ids) | map(attribute='entity_id') | list %}
        {{ (existing + ids | reject('has_value') | list) | unique | list }}
  - alias: Wait until every light is on, and neither a console nor Blackout overrides it
    wait_template: >-
      {{ is_state(console, 'on')
         or (house_lights | length > 0
             and house_lights | select('is_state', 'on')
                 | reject('is_state_attr', 'blackout', true)
                 | reject('is_state_attr', 'source', 'console') | list == house_lights) }}
    timeout: !input patience
  - if: "{{ not wait.completed }}"
    then:
      - variables:
          message: >-
            {%- for light in house_lights -%}
              {%- set name = state_attr(light, 'friendly_name') or light -%}
              {%- if not has_value(light) -%}
                {{ name }} is unavailable or no longer exists.{{ ' ' }}
              {%- elif is_state_attr(light, 'blackout', true) -%}
                {{ name }} is dark because Blackout is on.{{ ' ' }}
              {%- elif is_state_attr(light, 'source', 'console') -%}
                {{ name }} is still under the console's control.{{ ' ' -}}
                Its Control may be "Console only", or the bridge's hold may be too long.{{ ' ' }}
              {%- elif not is_state(light, 'on') -%}
                {{ name }} is off.{{ ' ' }}
              {%- endif -%}
            {%- else -%}
              None of the chosen house lights exists any more. Choose them again.
            {%- endfor -%}
      - sequence: !input failed
