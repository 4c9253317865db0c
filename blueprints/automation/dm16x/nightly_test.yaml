blueprint:
  name: Test every night
  description: >-
    Runs a chain's self-test at a set time, unless a console is live. The test flashes each LED.
    If it does not pass, or cannot run, you are told. Your action can use the variable `result`.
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
      description: How long to wait if the bridge does not answer then. It is checked each minute.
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

# The wait for the bridge is a trigger, not an action. So `last_triggered` stays as it was until the
# wait is over, and after a restart of Home Assistant it still shows that the test has not been run.
mode: restart
trigger_variables:
  console: !input console
  at: !input at
  patience: !input patience
variables:
  button: !input self_test
  # `at` may also name an entity. Then only its trigger says when the test is due.
  is_fixed_time: "{{ ':' in at }}"
  due: >-
    {% if is_fixed_time and trigger.platform %}
      {{ (today_at(at) - timedelta(days=1 if today_at(at) > now() else 0)).timestamp() }}
    {% else %}
      {{ now().timestamp() }}
    {% endif %}
  patience_s: >-
    {{ timedelta(**patience).total_seconds() if patience is mapping
       else as_timedelta(patience | string).total_seconds() }}
  # The test flashes every LED, which nobody wants in the daytime.
  too_late: "{{ now().timestamp() > due + 3600 + patience_s }}"
  is_stopping: "{{ trigger.id | default('') == 'stopping' }}"
triggers:
  - trigger: time
    at: !input at
  - trigger: homeassistant
    event: start
  - id: stopping
    trigger: homeassistant
    event: shutdown
  - alias: The bridge is back, or has been away for too long
    trigger: template
    # A trigger cannot use `variables`. This one reads the clock once a minute, so it waits at least
    # that long: it has to be false once before it can fire.
    value_template: &wait_is_over >-
      {% if ':' in at %}
        {% set days_ago = 1 if today_at(at) > now() else 0 %}
        {% set due = (today_at(at) - timedelta(days=days_ago)).timestamp() %}
        {% set patience_s = timedelta(**patience).total_seconds() if patience is mapping
                            else as_timedelta(patience | string).total_seconds() %}
        {% set away_since = states[console].last_changed.timestamp() if states[console] else 0 %}
        {% set deadline = max(due + 60, due + patience_s, away_since + patience_s) %}
        {{ has_value(console) or now().timestamp() >= deadline }}
      {% endif %}
conditions:
  - or:
      - alias: The test is due and has not been run
        and:
          - condition: template
            value_template: *wait_is_over
          # An automation that has never run is new, and has not missed last night's test.
          - >-
            {% set last_run = as_timestamp(this.attributes.get('last_triggered'), 0) %}
            {{ not is_stopping and last_run < due and (last_run > 0 or not too_late) }}
      - "{{ not is_fixed_time and trigger.platform == 'time' }}"
      - "{{ is_stopping and this.attributes.current > 0 }}"
actions:
  - variables:
      answers: {}
  - if: "{{ not too_late and not is_stopping }}"
    then:
      - alias: If an entity gives the time, no trigger has waited for the bridge
        wait_template: "{{ is_fixed_time or has_value(console) }}"
        timeout: !input patience
      - alias: A bridge that has just started needs a moment to check the chain's link
        # The Link sensor is the chain's only entity with a `cause`.
        wait_template: >-
          {% set unchecked_links = expand(device_entities(device_id(button) or ''))
                                   | selectattr('attributes.cause', 'defined')
                                   | selectattr('state', 'eq', 'unknown') | list %}
          {{ not has_value(console)
             or (not is_state(button, 'unavailable') and not unchecked_links) }}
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
        {% if is_stopping %}
          Home Assistant was stopped in the middle of it.
        {% elif too_late %}
          It was due at {{ at }}, but Home Assistant or this automation was not running.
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
