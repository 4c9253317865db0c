name: Bug report
description: Something does not work as the manual says.
body:
  - type: textarea
    id: happened
    attributes:
      label: What you did, what you expected, and what happened
    validations:
      required: true
  - type: textarea
    id: checks
    attributes:
      label: What the bridge says
      description: >-
        The output of "dm16x-bridge status" while it runs, or of "dm16x-bridge doctor" while it is
        stopped. For wrong light or wrong faults, add the report of "dm16x-bridge verify".
      render: text
  - type: textarea
    id: file
    attributes:
      label: Your configuration file
      description: Take out the line with "token", if it has one.
      render: yaml
