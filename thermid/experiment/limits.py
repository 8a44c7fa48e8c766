"""Sizes past which a set-up is refused at once, set well above real use."""

MAX_LAYERS = 50
MAX_SENSORS = 256
MAX_REACTIONS = 20  # in one layer
MAX_SAMPLES = 10_000_000
MAX_READINGS = 50_000_000  # samples times sensors
MAX_CELLS = 5_000
MAX_STEPS = 200_000
MAX_FIELD = 20_000_000  # cells times steps: 160 MB
MAX_HISTORY_NODES = 1_000
MAX_PROPERTY_NODES = 100
MAX_LAGRANGE_NODES = 12  # a higher degree swings wildly between even nodes
