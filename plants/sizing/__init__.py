"""What follows from a stack's size, its curve and a datasheet's facts, where the user has not set it.

A value that follows is never marked as set, so settings that are resolved again follow again.
"""
