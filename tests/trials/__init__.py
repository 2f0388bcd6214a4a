"""Seeded synthetic banks, sound and faulty, that measure how often each verdict is wrong."""

from importlib import import_module

_MODULES = """backtesting backtesting_shapes backtesting_changes backtesting_worlds
    discrimination calibration supervisory overrides benchmarking supervisory_years lifetime"""
SCENARIOS = {name: import_module(f"trials.{name}").SCENARIOS for name in _MODULES.split()}
