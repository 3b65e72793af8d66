"""The logarithm, the exponential and the circle from arithmetic alone, so that they run in vector lanes.

All are accurate to a few units in the last place.
"""

import math

import numpy as np

from abm.compiled.compiler import compiles_to, inlined
from abm.compiled.primitives import as_bits, as_float, floor
from meanfield.model import elementwise
from meanfield.model.elementwise import Value, maximum, minimum, power, where

_ROOT_HALF = np.float64(math.sqrt(0.5)).view(np.uint64)
_TO_ONE = np.float64(1).view(np.uint64) - _ROOT_HALF
_FRACTION = np.uint64(2**52 - 1)
_WHOLE = np.float64(2.0**52).view(np.uint64)  # a float whose low bits read as a whole number
_LN2 = math.log(2)
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # the first times a whole number is exact
_ATANH = tuple(2 / k for k in range(19, 0, -2))
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(11, -1, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(11, -1, -1))
_TAYLOR = tuple(1 / math.factorial(k) for k in range(13, -1, -1))


@inlined
def _polynomial(coefficients: tuple[float, ...], z: Value) -> Value:
    """An even number of coefficients, highest power first, taken in two chains that can run side by side."""
    square = z * z
    odd, even = coefficients[0] * square + coefficients[2], coefficients[1] * square + coefficients[3]
    for i in range(4, len(coefficients), 2):
        odd, even = odd * square + coefficients[i], even * square + coefficients[i + 1]
    return odd * z + even


@inlined
def log(value: Value) -> Value:
    """For a positive value, split as m 2^e with m within a factor sqrt(2) of 1."""
    bits = as_bits(value) + _TO_ONE
    exponent = as_float((bits >> 52) | _WHOLE) - (2.0**52 + 1023)
    mantissa = as_float((bits & _FRACTION) + _ROOT_HALF)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return exponent * _LN2 + ratio * _polynomial(_ATANH, ratio * ratio)


@inlined
def log1p(value: Value) -> Value:
    rounded = 1.0 + value
    return log(rounded) + (value - (rounded - 1.0)) / rounded


@inlined
def exp(value: Value) -> Value:
    """Held between exp(-700) and exp(700)."""
    value = minimum(maximum(value, -700.0), 700.0)
    twos = floor(value * (1 / _LN2) + 0.5)
    rest = value - twos * _LN2_HIGH - twos * _LN2_LOW
    return _polynomial(_TAYLOR, rest) * as_float(as_bits(twos + (2.0**52 + 1023)) << 52)


@inlined
def circle(turns: Value) -> tuple[Value, Value]:
    """The cosine and the sine of up to half a turn either way, from those of half the angle."""
    half = math.pi * turns
    cosine, sine = _polynomial(_COSINE, half * half), half * _polynomial(_SINE, half * half)
    return (cosine - sine) * (cosine + sine), 2.0 * cosine * sine


@compiles_to(elementwise.exp)
def _exp(value: Value) -> Value:
    return exp(value)


@compiles_to(power)
def _power(base: Value, exponent: Value) -> Value:
    return where(base > 0.0, exp(exponent * log(base)), 0.0)
