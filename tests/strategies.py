"""Random valid set-ups for the property tests."""

from hypothesis import strategies as st

from thermid.experiment import Column, Experiment, Face, Layer, Sensor, Table, Uncertain, Unknown

names = st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0"), min_size=1, max_size=8).filter(
    str.strip
)
numbers = st.floats(1e-3, 1e3)
tables = st.lists(st.tuples(numbers, numbers), min_size=1, max_size=4, unique_by=lambda point: point[0]).map(
    lambda points: Table(*zip(*sorted(points), strict=True))
)
known = numbers | tables
uncertain = st.builds(Uncertain, known, st.integers(0, 999).map(lambda n: n / 1000), st.booleans())
unknowns = st.builds(
    Unknown,
    fit=st.sampled_from(["constant", "lagrange", "linear", "spline"]),
    nodes=st.integers(2, 12) | st.just("auto") | st.just((300.0, 400.5)),
    shape=st.sampled_from([None, "increasing", "decreasing", "free"]),
    start=st.none() | known | st.just((1.0, 2.0)),
    smoothing=st.sampled_from([None, "auto", 2.5]),
    true=st.none() | known,
)
quantities = known | uncertain | unknowns
faces = st.one_of(
    st.just(Face()),
    st.builds(Face, temperature=quantities),
    st.builds(Face, heat_flux=quantities | st.just(Column("Q")), h=quantities, ambient=known),
)


@st.composite
def experiments(draw):
    layers = [
        Layer(name, draw(numbers), draw(numbers), draw(quantities), draw(quantities))
        for name in draw(st.lists(names, min_size=1, max_size=3, unique=True))
    ]
    sensors = [
        Sensor(name, layers[0].thickness * draw(st.floats(0, 1)), draw(st.none() | numbers))
        for name in draw(st.lists(names, min_size=1, max_size=3, unique=True))
    ]
    window = draw(st.sampled_from([None, (1.0, 3.0)]))
    return Experiment(layers, draw(known | st.just("sensors")), sensors, draw(faces), draw(faces), window=window)
