"""From status bits to faults: link check, self-test, power and heat."""
