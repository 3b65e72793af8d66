"""The logarithm, the exponential, the cosine and the sine from arithmetic alone, so that they run in vector lanes.

All are accurate to a few units in the last place.
"""

import math

import numpy as np

from abm.compiled.compiler import compiles_to, inlined
from abm.compiled.primitives import as_bits, as_float, floor
from meanfield.model import elementwise
from meanfield.model.elementwise import Value, maximum, minimum, where

# The bits of a float are its sign, its exponent plus a bias, and the fraction of its mantissa.
_FRACTION_BITS = 52
_FRACTION_MASK = np.uint64(2**_FRACTION_BITS - 1)
_EXPONENT_BIAS = 1023
_ROOT_HALF_BITS = np.float64(math.sqrt(0.5)).view(np.uint64)
_ROOT_HALF_TO_ONE = np.float64(1).view(np.uint64) - _ROOT_HALF_BITS

# Add a small whole number to 2^52, and the lowest bits of the sum are that number. This converts either way.
_WHOLE_NUMBER_BITS = np.float64(2.0**_FRACTION_BITS).view(np.uint64)
_EXPONENT_OFFSET = 2.0**_FRACTION_BITS + _EXPONENT_BIAS

_LN2 = math.log(2)
_LN2_HIGH = 0.6931471803691238  # the first bits of ln 2; its product with a small whole number is exact
_LN2_LOW = 1.9082149292705877e-10  # the rest
_LARGEST_EXPONENT = 700.0

# Taylor coefficients, with the highest power first. All but the last are for a polynomial in the square of z.
_TWICE_ATANH_OVER_Z = tuple(2 / k for k in range(19, 0, -2))
_SINE_OVER_Z = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(11, -1, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(11, -1, -1))
_EXPONENTIAL = tuple(1 / math.factorial(k) for k in range(13, -1, -1))


@inlined
def _polynomial(coefficients: tuple[float, ...], z: Value) -> Value:
    """Evaluate a polynomial with an even number of coefficients, highest power first.

    The odd and the even powers make two chains, which the processor can run side by side.
    """
    square = z * z
    odd = coefficients[0] * square + coefficients[2]
    even = coefficients[1] * square + coefficients[3]
    for i in range(4, len(coefficients), 2):
        odd = odd * square + coefficients[i]
        even = even * square + coefficients[i + 1]
    return odd * z + even


@inlined
def log(value: Value) -> Value:
    """Return the logarithm of a positive value.

    The value is split as m 2^e, with m within a factor sqrt(2) of 1. Then ln m is 2 atanh((m - 1) / (m + 1)).
    """
    bits = as_bits(value) + _ROOT_HALF_TO_ONE
    exponent = as_float((bits >> _FRACTION_BITS) | _WHOLE_NUMBER_BITS) - _EXPONENT_OFFSET
    mantissa = as_float((bits & _FRACTION_MASK) + _ROOT_HALF_BITS)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return exponent * _LN2 + ratio * _polynomial(_TWICE_ATANH_OVER_Z, ratio * ratio)


@inlined
def log1p(value: Value) -> Value:
    """Return ln(1 + value), accurately even for a tiny value."""
    rounded = 1.0 + value
    rounding_error = value - (rounded - 1.0)
    return log(rounded) + rounding_error / rounded


@inlined
def exp(value: Value) -> Value:
    """Return the exponential, held between exp(-700) and exp(700). It is a power of two times exp of a small rest."""
    value = minimum(maximum(value, -_LARGEST_EXPONENT), _LARGEST_EXPONENT)
    exponent = floor(value * (1 / _LN2) + 0.5)
    rest = value - exponent * _LN2_HIGH - exponent * _LN2_LOW
    power_of_two = as_float(as_bits(exponent + _EXPONENT_OFFSET) << _FRACTION_BITS)
    return _polynomial(_EXPONENTIAL, rest) * power_of_two


@inlined
def cos_and_sin(turns: Value) -> tuple[Value, Value]:
    """Return the cosine and the sine of up to half a turn either way, from those of half the angle."""
    half_angle = math.pi * turns
    square = half_angle * half_angle
    cosine = _polynomial(_COSINE, square)
    sine = half_angle * _polynomial(_SINE_OVER_Z, square)
    return (cosine - sine) * (cosine + sine), 2.0 * cosine * sine


@compiles_to(elementwise.exp)
def _exp(value: Value) -> Value:
    return exp(value)


@compiles_to(elementwise.floor)
def _floor(value: Value) -> Value:
    return floor(value)


@compiles_to(elementwise.power)
def _power(base: Value, exponent: Value) -> Value:
    return where(base > 0.0, exp(exponent * log(base)), 0.0)
