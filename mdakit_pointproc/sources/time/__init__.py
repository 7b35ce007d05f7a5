"""From what the files record to the frames that are analysed.

`recorded` reads each file's times, `regularity` finds their step and their breaks, `joining` makes
runs of several files, and `choosing` applies the user's start, stop and step.
"""
