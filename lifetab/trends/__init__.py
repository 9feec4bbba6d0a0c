"""Mortality over time: trends, excess deaths, forecasts and cohorts."""
