"""What a solve and its caller tell each other: options, the clock, events and the outcome."""
