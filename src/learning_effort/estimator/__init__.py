"""Forecasting final performance from remembered episodes."""
