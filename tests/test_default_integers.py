"""On Windows with numpy 1, the default integer has 32 bits."""

from pathlib import Path

import pytest

from georealize.tools.default_integers import problems

ROOT = Path(__file__).resolve().parents[1]


def test_no_product_leans_on_the_default_integer():
    found = [
        f"{path.relative_to(ROOT)}:{line}: {text}"
        for top in ("core", "plugin", "ui")
        for path in sorted((ROOT / top).rglob("*.py"))
        for line, text in problems(path.read_text("utf-8"))
    ]
    assert not found, "Give these a dtype, np.int64 or float:\n" + "\n".join(found)


@pytest.mark.parametrize(
    "source",
    [
        "order = np.arange(sites) * stride % sites",
        "lags = np.indices(sides).reshape(3, -1).T - radii; squares = lags**2",
        "row, column = y.astype(int), x; cells = row[kept] * width",
        "keys = np.zeros(3, dtype=int); keys *= base",
        "keys = np.zeros(3, int) << shift",
        "size = np.prod(2 * radii + 1)",
        "size = np.array(grid.shape).prod()",
        "pairs = (codes == 1).sum(axis=0) * total",
        "steps = rng.permutation(n) @ strides",
    ],
)
def test_the_check_finds_each_kind(source):
    assert [line for line, _ in problems(source)] == [1]


@pytest.mark.parametrize(
    "source",
    [
        "order = np.arange(sites, dtype=np.int64) * stride % sites",
        "centres = (np.arange(n) + 0.5) * size",
        "odd = 2 * np.arange(n) + 1",
        "rows = np.arange(n); rows = rows.astype(np.int64); cells = rows * width",
        "@kernel\ndef compiled(n, stride): return np.arange(n) * stride",
    ],
)
def test_the_check_passes_what_is_safe(source):
    assert not list(problems(source))
