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
      description: Your action can use the variable `message`.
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
  - alias: A show was on until the console or the bridge went, or has ended since the last run
    condition: template
    # A show that ended more than an hour ago, plus the silence, is forgotten. Otherwise a new
    # automation would act on last week's show at the next restart.
    value_template: >-
      {% if trigger.id == 'started' %}
        {% set show_was_on = not has_value(console) and is_state_attr(console, 'was_live', true) %}
      {% else %}
        {% set show_was_on = trigger.from_state is not none and trigger.from_state.state == 'on' %}
      {% endif %}
      {% set ended = as_timestamp(state_attr(console, 'silent_since'), 0) %}
      {% set last_run = as_timestamp(this.attributes.get('last_triggered'), 0) %}
      {% set silence_s = timedelta(**silence).total_seconds() if silence is mapping
                         else as_timedelta(silence | string).total_seconds() %}
      {{ show_was_on or (ended > last_run and now().timestamp() < ended + silence_s + 3600) }}
actions:
  - alias: After an outage or a restart, wait for the bridge and then for the whole silence
    if: "{{ trigger.id | default('') in ['gone', 'started'] }}"
    then:
      - variables:
          show_was_on: "{{ is_state_attr(console, 'was_live', true) }}"
      - if: "{{ trigger.id == 'started' }}"
        then:
          - wait_template: "{{ has_value(console) }}"
            timeout: !input patience
      - if: "{{ not has_value(console) }}"
        then:
          - variables:
              message: >-
                The bridge has stopped answering, so the house lights are waiting. They will come
                on when it is back and the console is silent.
          - sequence: !input failed
      - if: "{{ show_was_on }}"
        then:
          - stop: The show was still on, and its end will trigger this automation again
      - wait_template: "{{ has_value(console) }}"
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
      # Every light in the target, which may name entities, devices, areas, floors and labels.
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
  - alias: Wait until every light really shines, or the next show has begun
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
