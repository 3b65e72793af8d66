import os

from helpers import attofox

WITHOUT_JIT = os.environ | {"NUMBA_DISABLE_JIT": "1"}


def test_a_kernel_that_may_not_be_compiled_says_why():
    ended = attofox("compare", "small-patch", "--runs", 4, "--seed", 1, "--json", env=WITHOUT_JIT)
    assert ended.returncode == 2
    assert "NUMBA_DISABLE_JIT is set" in ended.stderr and "Traceback" not in ended.stderr


def test_the_agents_need_no_compiler():
    options = ("--engine", "mesa", "--workers", 1, "--seed", 1, "--set", "horizon=3")
    assert attofox("run", "bad-years", *options, env=WITHOUT_JIT).returncode == 0
