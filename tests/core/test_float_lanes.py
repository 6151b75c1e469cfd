import numpy as np

from georealize.core.compiled import floats
from georealize.core.compiled.jit import kernel
from georealize.core.compiled.random import random_bits


@kernel
def _drawn(key, uniforms, roots, bits):
    for row in range(len(uniforms)):
        lanes = floats.uniforms(key, row)
        floats.store(uniforms, row, lanes)
        floats.store(roots, row, floats.root(1.0 - 2.0 * floats.log(lanes)))
    for counter in range(len(bits)):
        bits[counter] = random_bits(key, counter)


def test_lanes_draw_the_bits_of_the_scalar_generator_and_take_their_logarithms():
    (uniforms, roots), bits = np.empty((2, 5000, floats.WIDTH), np.float32), np.empty(2500 * floats.WIDTH, np.uint64)
    _drawn(2**62 + 12345, uniforms, roots, bits)
    assert np.array_equal(uniforms.ravel(), (bits.view(np.uint32) % 2**23 + 0.5) / 2**23)
    assert np.abs(roots**2 - 1 + 2 * np.log(uniforms.astype(float))).max() < 1e-5
