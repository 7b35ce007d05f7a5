"""One module for each command, named after it.

Each has a `SUMMARY`, `add_options(parser)`, and `analyse(args)`, which returns an analysis that has
run or a result. They import nothing slow until they are run, so that help is instant.
"""
