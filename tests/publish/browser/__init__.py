"""Tests that open the built site, and JupyterLab, in a real browser."""
