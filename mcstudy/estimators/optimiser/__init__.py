"""A batched minimiser over a box, whose state stays on the device.

Each stage is a pure function of one problem, run on those that need it. The stages are compiled apart from the
function that is minimised, and for a few sizes only, so all models share them. The host only queues calls.
"""
