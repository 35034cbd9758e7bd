"""Fitting a stack's voltage equations to measurements, and building a whole stack around the fit."""
