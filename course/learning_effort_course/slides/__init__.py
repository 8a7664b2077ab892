"""Lectures in reveal.js, whose plots, equations and numbers come from the built book."""
