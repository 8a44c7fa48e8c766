"""Heat conduction through layers: the discrete equations, their two engines, and the sensors in them."""
