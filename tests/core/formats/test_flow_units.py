import pytest

import georealize as gr
from georealize.core.formats.flow_units import Units
from georealize.core.forward.flow.units import DURATION, LEAKANCE, LENGTH, RATE, SPEED

UNITS = Units("metres", "days")


@pytest.mark.parametrize(
    ("quantity", "factor", "names"),
    [
        (RATE, 86.4, ["Q (L/s)", "Q [l s-1]", "rate_lps", "Q_Ls", "Q in l/sec", "Q, litres per second", "Q l/s"]),
        (RATE, 24, ["Q (m³/h)", "Q_m3h", "Q [m^3/hr]", "Q (m³ h⁻¹)", "Q_m3_per_hour", "m3/h"]),
        (RATE, 5.45099, ["Q (gpm)", "Rate_GPM", "Q (gal/min)"]),
        (RATE, 1000, ["Abstraction (Ml/d)"]),
        (RATE, 1, ["Q", "rate", "Q (m3/d)", "Q (mean)", "rate_min", "Q_mean", "well_id"]),
        (DURATION, 1 / 1440, ["t (min)", "t_min", "Minutes", "Time since start [mins]", "time in minutes"]),
        (DURATION, 1, ["t", "s", "time", "t (d)", "time (elapsed)"]),
        (SPEED, 86_400, ["kf [m/s]", "K_m_s", "K (m s⁻¹)"]),
        (LEAKANCE, 86_400, ["C (1/s)", "C [s-1]"]),
        (LEAKANCE, 1, ["bed_a"]),
        (LENGTH, 0.01, ["s (cm)", "drawdown_cm"]),
        (LENGTH, 1, ["WL (m asl)", "h", "head"]),
    ],
)
def test_the_name_of_a_field_gives_its_unit(quantity, factor, names):
    assert [UNITS.factor(name, "", quantity, "")[0] for name in names] == pytest.approx([factor] * len(names), 1e-5)


@pytest.mark.parametrize(
    ("name", "quantity"),
    [
        ("Q (m/s)", RATE),
        ("Q m3/month", RATE),
        ("Q (m3)", RATE),
        ("t (weeks)", DURATION),
        ("C (m2/d)", SPEED),
        ("K (mD)", SPEED),
        ("Q (mL/min)", RATE),
    ],
)
def test_a_unit_of_something_else_is_refused(name, quantity):
    with pytest.raises(gr.InputError, match="where a unit such as"):
        UNITS.factor(name, "", quantity, "")
