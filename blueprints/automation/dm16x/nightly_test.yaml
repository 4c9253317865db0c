blueprint:
  name: Test every night
  description: >-
    Runs a chain's self-test at a set time, unless a console is live. The test flashes each LED.
    If it does not pass, or cannot run, an action runs with the test's answer in `result`.
  domain: automation
  input:
    self_test:
      name: Self-test button
      description: Choose the chain's Self-test. The list has the bridge's other buttons too.
      selector:
        entity:
          filter:
            integration: dm16x
            domain: button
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
    patience:
      name: Wait for the bridge
      description: How long to wait for a bridge that is away at that time, as during a restart.
      default:
        minutes: 5
      selector:
        duration:
    failed:
      name: Action when the test does not pass
      default:
        - action: persistent_notification.create
          data:
            title: The nightly LED test of {{ device_name(button) or button }} did not pass
            message: >-
              {% if result.ran %}
              Faulty outputs: {{ result.faults | map(attribute='output') | join(', ') or 'none' }}.
              Untested: {{ result.untested }}. {{ 'A chip is too hot.' if result.hot }}
              {% endif %}
              {{ result.problem or '' }}
      selector:
        action:

variables:
  button: !input self_test
  console: !input console
  at: !input at
  # After a start of Home Assistant: when the test was last due. Otherwise it is due now.
  due: >-
    {% if trigger.platform == 'homeassistant' and ':' in at %}
      {{ (today_at(at) - timedelta(days=1 if today_at(at) > now() else 0)).timestamp() }}
    {% else %}
      {{ now().timestamp() }}
    {% endif %}
triggers:
  - trigger: time
    at: !input at
  - trigger: homeassistant
    event: start
conditions:
  - alias: It is time, or Home Assistant was not running when it was
    condition: template
    value_template: >-
      {% set last_run = as_timestamp(this.attributes.get('last_triggered'), 0) %}
      {{ trigger.platform == 'time'
         or (':' in at and last_run < due and (last_run > 0 or now().timestamp() < due + 3600)) }}
actions:
  - variables:
      answers: {}
      # The test flashes every LED, which nobody wants in the daytime.
      too_late: "{{ now().timestamp() > due + 3600 }}"
  - if: "{{ not too_late }}"
    then:
      - wait_template: "{{ has_value(console) }}"
        timeout: !input patience
      - alias: A bridge that has just started needs a moment to check the chain's link
        wait_template: >-
          {{ not expand(device_entities(device_id(button) or ''))
                 | selectattr('attributes.cause', 'defined')
                 | selectattr('state', 'eq', 'unknown') | list }}
        timeout: 15
      - if: "{{ is_state(console, 'on') }}"
        then:
          - stop: A console is live
      - action: dm16x.self_test
        target:
          entity_id: !input self_test
        response_variable: answers
        continue_on_error: true
  - variables:
      link_problem: >-
        {{ device_entities(device_id(button) or '') | map('state_attr', 'cause') | select | join }}
      cause: >-
        {% if too_late %}
          Home Assistant was not running at {{ at }}.
        {% elif is_state(console, 'unavailable') %}
          The bridge does not answer, or has started without its lights.
        {% elif states[button] is none %}
          {{ button }} no longer exists. Choose the chain's Self-test button again.
        {% elif is_state(button, 'unavailable') %}
          {{ button }} is unavailable.
        {% else %}
          {{ link_problem or "It was refused or cut short. The automation's trace says why." }}
        {% endif %}
      result: >-
        {% if answers %}
          {{ dict(answers.values() | first, ran=true) }}
        {% else %}
          {{ {'ran': false, 'passed': false, 'faults': [], 'unused': [], 'untested': none,
              'hot': false, 'problem': 'The test could not run. ' ~ cause} }}
        {% endif %}
  - if: "{{ not result.passed }}"
    then: !input failed
