"""Campaigns: policies x settings x runs, on Dask distributed."""
