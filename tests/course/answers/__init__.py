"""Answers that students might give. Each module is named after its assignment, and holds:

WRONG      for each test, mistakes as (text of the model solution, its replacement)
OTHER_WAY  right answers to every problem, by other methods than the model solution's
SOLVE      a right method for a case of the personal problem
SHORTCUT   a tempting wrong one
"""
